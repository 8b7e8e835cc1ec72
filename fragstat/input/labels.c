#include "fragstat/input/labels.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/cli/labelled.h"

/* Part of a path. */
struct span {
	const char *start;
	size_t length;
};

/* A way to shorten a path: to its last names, with or without the suffixes that tell its kind. */
struct cut {
	size_t nr_names;
	bool bare;
};

static struct span tail_of(const char *path, struct cut cut)
{
	const struct span span = { path, cut.bare ? labelled_stem_length(path) : strlen(path) };
	size_t from;

	for (from = span.length - (span.length > 0); from > 0; from--)
		if (path[from - 1] == '/' && --cut.nr_names == 0)
			break;
	return (struct span){ path + from, span.length - from };
}

static bool tail_is_unique(const struct inputs *inputs, const char *path, struct cut cut)
{
	const struct span own = tail_of(path, cut);

	inputs_for_each(other, inputs) {
		const struct span theirs = tail_of(other->path, cut);

		if (theirs.length == own.length &&
		    memcmp(theirs.start, own.start, own.length) == 0 &&
		    strcmp(other->path, path) != 0)
			return false;
	}
	return true;
}

/* It ends, because whole paths that differ are unique. */
static char *default_label(const struct inputs *inputs, const char *path)
{
	struct cut cut = { .nr_names = 1, .bare = true };
	struct span tail;

	if (strcmp(path, "-") == 0)
		return strdup("standard input");
	while (!tail_is_unique(inputs, path, cut)) {
		cut.bare = !cut.bare;
		cut.nr_names += cut.bare;
	}
	tail = tail_of(path, cut);
	return strndup(tail.start, tail.length);
}

static int number_twins(const struct input *first, struct error *err)
{
	size_t number = 1;

	for (struct input *twin = first->next; twin; twin = twin->next) {
		char *numbered;

		if (strcmp(twin->label, first->label) != 0)
			continue;
		if (asprintf(&numbered, "%s #%zu", first->label, ++number) < 0)
			return error_no_memory(err);
		free(twin->label);
		twin->label = numbered;
	}
	return 0;
}

int labels_assign(struct inputs *inputs, struct error *err)
{
	inputs_for_each(input, inputs) {
		if (!input->label)
			input->label = default_label(inputs, input->path);
		if (!input->label)
			return error_no_memory(err);
	}
	inputs_for_each(input, inputs)
		if (number_twins(input, err))
			return -1;
	return 0;
}
