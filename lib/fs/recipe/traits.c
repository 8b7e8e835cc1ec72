#include "lib/fs/recipe/traits.h"

#include <assert.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

struct trait *trait_add(struct recipe *recipe, const char *name, enum trait_origin origin,
			const char *option, const char *key, const char *fmt, ...)
{
	struct trait *trait = &recipe->traits[recipe->nr_traits++];
	va_list args;

	/* The lists are fixed, whatever the superblock says. */
	assert(recipe->nr_traits <= RECIPE_MAX_TRAITS);
	*trait = (struct trait){ .name = name, .origin = origin, .key = key };
	va_start(args, fmt);
	vsnprintf(trait->value, sizeof(trait->value), fmt, args);
	va_end(args);
	trait->option = *trait->value ? option : NULL;
	return trait;
}

void trait_ask_with(struct trait *trait, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vsnprintf(trait->argument, sizeof(trait->argument), fmt, args);
	va_end(args);
}

struct trait *trait_add_number(struct recipe *recipe, const char *name, enum trait_origin origin,
			       const char *option, const char *key, uint64_t value)
{
	return trait_add(recipe, name, origin, option, key, "%" PRIu64, value);
}

struct trait *trait_add_switch(struct recipe *recipe, const char *name, const char *option,
			       const char *key, bool on)
{
	struct trait *trait = trait_add(recipe, name, TRAIT_CHOSEN, on ? option : NULL, key, "%s",
					on ? "on" : "off");

	trait->key_alone = true;
	return trait;
}

struct trait *trait_add_feature(struct recipe *recipe, const char *name, const char *option,
				bool on)
{
	struct trait *trait = trait_add_switch(recipe, name, option, name, on);

	trait->option = option;
	trait->negated = !on;
	return trait;
}
