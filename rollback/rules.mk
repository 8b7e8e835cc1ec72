# The bpf tracer's program is compiled by clang, whatever CC is, and lies in rollback as bytes.
# Without clang, with BPF_CC empty, or with a libbpf before 1.0, which reports errors in another
# way, rollback has the other tracers.

BPF_CC ?= clang
ifeq ($(shell pkg-config --atleast-version=1.0 libbpf 2>/dev/null && echo yes),)
BPF_LACK = libbpf 1.0 or later, and this machine has $(shell pkg-config --modversion libbpf 2>/dev/null)
else ifeq ($(if $(BPF_CC),$(shell command -v $(BPF_CC))),)
BPF_LACK = clang; on Debian or Ubuntu: sudo apt-get install clang
endif
# The kernel's headers need the host's asm/, where clang does not look when it compiles for BPF.
HOST_INCLUDES = $(shell $(BPF_CC) -v -E -x c /dev/null 2>&1 | sed -n 's|^ \(/[^ ]*\)$$|-idirafter \1|p')
BPF_FLAGS = -target bpf -mcpu=v3 -std=gnu11 -ffreestanding -I. $(LIBRARY_CFLAGS) $(WARNINGS) \
	$(HOST_INCLUDES)
MARKER := rollback/bpf/marker.bpf

$(BUILD)/gen/marker.bpf: $(MARKER).c rollback/bpf/layout.h rollback/rules.mk | build-packages
	$(call announce,BPF)
	$(Q)$(BPF_CC) $(BPF_FLAGS) -O2 -g -fdebug-compilation-dir=. -c -o $@ $<

# Making either kind removes the other, so the object follows when clang or libbpf changes.
$(BUILD)/gen/with_bpf.c: rollback/bpf/embed.sh $(BUILD)/gen/marker.bpf
	$(call announce,GEN)
	$(Q)$(RM) $(@D)/without_bpf.c && sh $^ >$@

$(BUILD)/gen/without_bpf.c: rollback/bpf/embed.sh | build-packages
	$(call announce,GEN)
	@echo 'agekit: rollback is built without its bpf tracer, which needs $(BPF_LACK)' >&2
	$(Q)$(RM) $(@D)/with_bpf.c && sh $< >$@

.PHONY: bpf-choice
MARKER_BYTES := $(BUILD)/gen/$(if $(BPF_LACK),without,with)_bpf.c
$(BUILD)/obj/$(MARKER).o: $(MARKER_BYTES) $(if $(wildcard $(MARKER_BYTES)),,bpf-choice) \
		rollback/bpf/object.h | build-packages
	$(call announce,CC)
	$(Q)$(filter-out -MMD -MP,$(COMPILE))

$(BUILD)/tidy/$(MARKER).ok: $(BUILD)/gen/marker.bpf .clang-tidy
	$(call announce,TIDY)
	$(Q)clang-tidy --quiet $(MARKER).c -- $(BPF_FLAGS) >$@.log 2>&1 || { cat $@.log; false; }
	$(Q)mv $@.log $@
