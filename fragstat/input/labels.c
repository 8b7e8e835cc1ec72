#include "fragstat/input/labels.h"

#include <stdio.h>
#include <stdlib.h>

/* Part of a path. */
struct span {
	const char *start;
	size_t length;
};

static bool ends_with(struct span span, const char *suffix)
{
	const size_t length = strlen(suffix);

	return span.length > length &&
	       memcmp(span.start + span.length - length, suffix, length) == 0;
}

/* The last @nr_names names of @path, less the suffixes that only tell its kind. */
static struct span tail_of(const char *path, size_t nr_names)
{
	static const char *const suffixes[] = { "/", ".jsonl", ".json", ".zst", ".img" };
	struct span span = { path, strlen(path) };
	size_t from;

	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++)
		if (ends_with(span, suffixes[i]))
			span.length -= strlen(suffixes[i]);
	for (from = span.length - (span.length > 0); from > 0; from--)
		if (path[from - 1] == '/' && --nr_names == 0)
			break;
	return (struct span){ path + from, span.length - from };
}

static bool tail_is_unique(const struct inputs *inputs, const char *path, size_t nr_names)
{
	const struct span own = tail_of(path, nr_names);

	inputs_for_each(other, inputs) {
		const struct span theirs = tail_of(other->path, nr_names);

		if (theirs.length == own.length &&
		    memcmp(theirs.start, own.start, own.length) == 0 &&
		    strcmp(other->path, path) != 0)
			return false;
	}
	return true;
}

static char *default_label(const struct inputs *inputs, const char *path)
{
	if (strcmp(path, "-") == 0)
		return strdup("standard input");
	for (size_t nr_names = 1;; nr_names++) {
		const struct span tail = tail_of(path, nr_names);

		if (tail_is_unique(inputs, path, nr_names))
			return strndup(tail.start, tail.length);
		/* Only the suffix differs, as in run.json and run.jsonl. */
		if (tail.start == path)
			return strdup(path);
	}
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
