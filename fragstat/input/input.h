/* What the commands take: targets to measure, and what any agekit program has saved. */
#ifndef FRAGSTAT_INPUT_INPUT_H
#define FRAGSTAT_INPUT_INPUT_H

#include "fragstat/input/aging.h"
#include "fragstat/input/comparison.h"
#include "fragstat/input/grep_time.h"
#include "fragstat/input/runs.h"
#include "fragstat/input/timeline.h"
#include "lib/measure/measure.h"

#define MAX_INPUTS 1000

/* Each part is empty where the input has nothing of the kind. */
struct input {
	struct input *next;
	size_t number; /* its place in the list, from 1 */
	const char *path;
	char *label;
	struct result result; /* for an aging run, the free space at its end */
	struct aging aging;
	struct timeline timeline;
	struct runs runs;
	struct image_comparison comparison;
	struct grep_time grep;
};

/* All zeros is an empty list. */
struct inputs {
	struct input *first, *last;
	size_t count;
	const struct input *reference; /* the one that others are measured from; or NULL */
};

#define inputs_for_each(item, inputs) \
	for (struct input * (item) = (inputs)->first; (item); (item) = (item)->next)

/*
 * Adds what the command's operands hold, and prints their warnings. Each is [LABEL=]PATH, and is
 * told by its content. A file may hold several results. The labels come out short and distinct.
 */
int inputs_load(struct inputs *inputs, const struct cli *cli, const struct measure_options *options,
		struct error *err);

/* Makes the input with @label the reference. */
int inputs_choose_reference(struct inputs *inputs, const char *label, struct error *err);

/* Adds an empty input, without a label. @path must outlive it. */
int inputs_add(struct inputs *inputs, const char *path, struct input **input, struct error *err);

void inputs_free(struct inputs *inputs);

#endif
