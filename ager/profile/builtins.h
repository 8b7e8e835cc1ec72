/* The profiles that are compiled in. ager/rules.mk makes the table from profiles/. */
#ifndef AGER_PROFILE_BUILTINS_H
#define AGER_PROFILE_BUILTINS_H

struct builtin_profile {
	const char *name;
	const char *text;
};

/* In order of name, ending in { 0 }. */
extern const struct builtin_profile builtin_profiles[];

/* Whatever the letter case, and with _ for -. NULL if there is none. */
const struct builtin_profile *builtin_profile_find(const char *name);

#endif
