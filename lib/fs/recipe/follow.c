/*
 * Formatting by a recipe. Each release of a mkfs has its own defaults, and refuses the name of a
 * feature that it lacks even to switch it off. So it is first run as it is, and then told only of
 * what came out differently.
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/fs/recipe/recipe.h"
#include "lib/text/fields.h"

/* A bit for each trait. */
typedef uint64_t trait_set;
_Static_assert(RECIPE_MAX_TRAITS <= 64, "a trait_set has a bit for each");

#define ARGUMENT_BYTES 640

struct attempt {
	const struct recipe *wanted;
	const struct mkfs_request *request;
	const char *device_path;
	char *command_line;
	struct recipe made;
	char arguments[RECIPE_MAX_TRAITS][ARGUMENT_BYTES];
};

static trait_set only(size_t index)
{
	return UINT64_C(1) << index;
}

static void append_argument(char *argument, const struct trait *trait)
{
	const size_t length = strlen(argument);

	if (*trait->argument)
		snprintf(argument + length, ARGUMENT_BYTES - length, "%s%s", length ? "," : "",
			 trait->argument);
	else
		snprintf(argument + length, ARGUMENT_BYTES - length, "%s%s%s%s", length ? "," : "",
			 trait->negated ? "^" : "", trait->key ? trait->key : "",
			 trait->key_alone ? "" : trait->value);
}

/* Each option comes once, with a list: of two -E, mke2fs would keep only the last. */
static char *words_for(struct attempt *attempt, trait_set asked)
{
	const struct recipe *wanted = attempt->wanted;
	const char *words[2 * RECIPE_MAX_TRAITS + 1];
	size_t count = 0;

	for (size_t i = 0; i < wanted->nr_traits; i++) {
		const char *option = wanted->traits[i].option;
		char *argument = attempt->arguments[i];

		if (!(asked & only(i)))
			continue;
		*argument = '\0';
		for (size_t j = i; j < wanted->nr_traits; j++) {
			if (asked & only(j) && strcmp(wanted->traits[j].option, option) == 0) {
				append_argument(argument, &wanted->traits[j]);
				asked &= ~only(j);
			}
		}
		words[count++] = option;
		if (*argument)
			words[count++] = argument;
	}
	words[count] = NULL;
	return count ? join_words(words) : strdup("");
}

static int format_with(struct attempt *attempt, trait_set asked, struct error *err)
{
	struct mkfs_request request = *attempt->request;
	char *words = words_for(attempt, asked), *options;
	int ret;

	if (!words ||
	    asprintf(&options, "%s %s", words, request.options ? request.options : "") < 0) {
		free(words);
		return error_no_memory(err);
	}
	free(attempt->command_line);
	attempt->command_line = NULL;
	request.options = options;
	ret = mkfs_run(&request, attempt->device_path, &attempt->command_line, err);
	free(options);
	free(words);
	return ret;
}

/* Adds to *@asked as many of @more as mkfs takes, and leaves the device formatted with them. */
static int format_with_more(struct attempt *attempt, trait_set *asked, trait_set more,
			    struct error *err)
{
	trait_set before;

	if (format_with(attempt, *asked | more, err) == 0) {
		*asked |= more;
		return 0;
	}
	/* One may be refused only for want of another that comes later. */
	do {
		before = *asked;
		for (size_t i = 0; i < attempt->wanted->nr_traits && err->code != EINTR; i++)
			if (more & ~*asked & only(i) &&
			    format_with(attempt, *asked | only(i), err) == 0)
				*asked |= only(i);
	} while (*asked != before);
	return err->code == EINTR ? -1 : format_with(attempt, *asked, err);
}

/*
 * Those that mkfs can be asked for and that are not @tried: the essential ones, or those that
 * differ in @made. Derived ones come one at a time, when no other is left.
 */
static trait_set to_ask(const struct attempt *attempt, const struct recipe *made, trait_set tried)
{
	const struct recipe *wanted = attempt->wanted;
	const bool same_size = recipe_suits_size(wanted, attempt->request->size_bytes);
	trait_set set = 0, derived = 0;

	for (size_t i = 0; i < wanted->nr_traits; i++) {
		const struct trait *trait = &wanted->traits[i];

		if (!trait->option || tried & only(i) ||
		    (!same_size && trait->origin == TRAIT_OF_SIZE) ||
		    !(made ? recipe_differs(wanted, made, i) : trait->essential))
			continue;
		if (trait->is_derived)
			derived = only(i);
		else
			set |= only(i);
	}
	return set ? set : derived;
}

static int converge(struct attempt *attempt, struct error *err)
{
	trait_set asked = 0, tried = 0, more = to_ask(attempt, NULL, 0);

	do {
		if (format_with_more(attempt, &asked, more, err) ||
		    recipe_read(&attempt->made, attempt->device_path, err))
			return -1;
		tried |= more;
		more = to_ask(attempt, &attempt->made, tried);
	} while (more);
	return 0;
}

int recipe_follow(const struct recipe *wanted, const struct mkfs_request *request,
		  const char *device_path, char **command_line, struct error *err)
{
	struct attempt *attempt = calloc(1, sizeof(*attempt));
	int ret;

	if (!attempt)
		return error_no_memory(err);
	attempt->wanted = wanted;
	attempt->request = request;
	attempt->device_path = device_path;
	ret = converge(attempt, err);
	if (ret)
		free(attempt->command_line);
	else
		*command_line = attempt->command_line;
	free(attempt);
	return ret;
}
