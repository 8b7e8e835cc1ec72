# Tests, benchmarks, fuzzers and the linters.

.PHONY: test test-long test-programs test-vm demo bench fuzz fuzzers lint lint-format lint-shell format

# tests/KIND/AREA/NAME.c is a program that links AREA's code (lib, ager, ...) and lib/.
test_programs = $(patsubst %.c,$(BUILD)/%,$(call sources,$(1)))
area_archive = $(filter $(PROGRAMS:%=$(BUILD)/obj/%.a),$(BUILD)/obj/$(word 2,$(subst /, ,$(1))).a)

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $$(call area_archive,$$*) $(BUILD)/obj/lib.a
	$(call announce,LD)
	$(Q)$(LINK) $(if $(filter unit/%,$*),-lcmocka) $(if $(filter fuzz/%,$*),-fsanitize=fuzzer)

has_library = $(shell pkg-config --exists $(1) 2>/dev/null && echo yes)
test-programs: all $(call test_programs,tests/system tests/bench $(if $(call has_library,cmocka),tests/unit))

# As root these install missing packages first, so the build is a second make, which sees them.
set_up = scripts/packages.sh offer build $(1) && \
	scripts/as-owner.sh $(MAKE) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(shell nproc)) $(2)
WITH_BUILD = AGEKIT_BUILD='$(abspath $(BUILD))'

demo:
	+@$(call set_up,demo,all)
	@$(WITH_BUILD) scripts/demo.sh

test:
	+@$(call set_up,demo test,test-programs)
	@$(WITH_BUILD) tests/run.sh $(TESTS)

test-long:
	+@$(call set_up,demo test,test-programs)
	@$(WITH_BUILD) tests/run.sh --long

test-vm:
	+@$(call set_up,demo test vm,test-programs)
	@$(WITH_BUILD) KERNEL='$(KERNEL)' tests/vm/run.sh $(TESTS)

bench:
	+@$(call set_up,demo test bench,test-programs)
	@$(WITH_BUILD) tests/bench/run.sh $(BENCH)

fuzzers: $(call test_programs,tests/fuzz)

FUZZ_SECONDS ?= 600
fuzz:
	+@$(call set_up,fuzz,fuzzers CC=clang BUILD=build/fuzz \
		SANITIZERS='-fsanitize=address -fsanitize=undefined -fsanitize=fuzzer-no-link -fno-sanitize-recover=all')
	@AGEKIT_BUILD='$(abspath build/fuzz)' tests/fuzz/run.sh $(FUZZ_SECONDS) $(FUZZ)

C_FILES = $(sort $(shell find lib $(PROGRAMS) tests -name '*.[ch]'))
SHELL_FILES = $(wildcard .ci/run) $(sort $(shell find scripts tests packaging -name '*.sh' -o -name '*.bash' 2>/dev/null))

lint: lint-format lint-shell $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-shell: $(SHELL_FILES:%=$(BUILD)/shellcheck/%.ok)

$(BUILD)/shellcheck/%.ok: % $(wildcard tests/lib/*.sh)
	$(call announce,SHELLCHECK)
	$(Q)shellcheck $< && touch $@

# The object stands for the source and every header that it includes.
$(BUILD)/tidy/%.ok: $(BUILD)/obj/%.o .clang-tidy
	$(call announce,TIDY)
	$(Q)clang-tidy --quiet $*.c -- $(SOURCE_FLAGS) >$@.log 2>&1 || { cat $@.log; false; }
	$(Q)mv $@.log $@

format:
	@clang-format -i $(C_FILES)
