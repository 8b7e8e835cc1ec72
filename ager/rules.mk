# The built-in profiles are the files in profiles/, compiled into ager as text.

BUILTIN_PROFILES := $(sort $(wildcard profiles/*.profile))

# The folder is a prerequisite so that removing a profile counts as a change.
$(BUILD)/gen/builtins.c: ager/profile/embed.sh profiles $(BUILTIN_PROFILES)
	$(call announce,GEN)
	$(Q)sh $< $(BUILTIN_PROFILES) >$@

$(BUILD)/obj/gen/builtins.o: $(BUILD)/gen/builtins.c | build-packages
	$(call announce,CC)
	$(Q)$(COMPILE)

$(BUILD)/obj/ager.a: $(BUILD)/obj/gen/builtins.o
