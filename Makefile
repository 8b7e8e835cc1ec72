# agekit. README.md has the everyday targets; docs/development.md has the rest.

VERSION := 0.1.0
PROGRAMS := $(patsubst %/main.c,%,$(wildcard ager/main.c imgstore/main.c rollback/main.c fragstat/main.c))

# SANITIZE=1 builds with ASan and UBSan, apart from the ordinary build.
ifdef SANITIZE
BUILD ?= build/sanitize
CFLAGS ?= -O1 -g
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
endif
BUILD ?= build
CFLAGS ?= -O2 -g

LIBRARIES := blkid fdisk mount smartcols ext2fs com_err libgcrypt libzstd libxxhash json-c libtracefs libtraceevent libbpf gsl liburing fuse3
LIBRARY_CFLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES) 2>/dev/null))
LIBRARY_LIBS := $(shell pkg-config --libs $(LIBRARIES) 2>/dev/null)

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	-Wwrite-strings -Wformat=2 -Wundef -Wvla $(if $(WERROR),-Werror)
SOURCE_FLAGS = -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DAGEKIT_VERSION='"$(VERSION)"' \
	-I. $(LIBRARY_CFLAGS) $(WARNINGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(CPPFLAGS) $(CFLAGS) $(SANITIZERS) -pthread -MMD -MP -c -o $@ $<
LINK = $(CC) $(CFLAGS) $(SANITIZERS) -pthread -Wl,--as-needed $(LDFLAGS) -o $@ $^ $(LIBRARY_LIBS) -lm

# `make V=1` shows whole command lines.
Q := $(if $(V),,@)
announce = @mkdir -p $(@D); $(if $(V),:,echo '  $(1) $@')

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

.DELETE_ON_ERROR:
.SECONDARY:
.SECONDEXPANSION:
.PHONY: all clean build-packages

all: $(PROGRAMS:%=$(BUILD)/bin/%)

build-packages:
	@scripts/packages.sh check build

$(BUILD)/obj/%.o: %.c Makefile | build-packages
	$(call announce,CC)
	$(Q)$(COMPILE)

# A folder's code, less main(), is an archive: its program and its tests link the same objects.
$(BUILD)/obj/%.a: $$(call objects,$$(filter-out $$*/main.c,$$(call sources,$$*)))
	$(call announce,AR)
	$(Q)$(RM) $@ && $(AR) rcs $@ $^

$(BUILD)/bin/%: $(BUILD)/obj/%/main.o $(BUILD)/obj/%.a $(BUILD)/obj/lib.a
	$(call announce,LD)
	$(Q)$(LINK)

clean:
	$(RM) -r build

include $(wildcard */rules.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
