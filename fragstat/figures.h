/* A result's headline figures, by name, as show, diff and report all list them. */
#ifndef FRAGSTAT_FIGURES_H
#define FRAGSTAT_FIGURES_H

#include "fragstat/quantity.h"
#include "lib/measure/result.h"

/* What a result describes. Each has figures and a histogram of extents. */
enum subject {
	SUBJECT_FREE,
	SUBJECT_FILES,
	NR_SUBJECTS,
};

#define MAX_FIGURES 9

struct figure {
	const char *key; /* within the subject's JSON */
	const char *title;
	enum unit unit;
	double value;
};

struct figures {
	size_t count;
	struct figure items[MAX_FIGURES];
};

/* Its key in JSON: "free" or "files". */
const char *subject_key(enum subject subject);

/* NULL if @result does not describe @subject. */
const struct histogram *subject_histogram(const struct result *result, enum subject subject);

struct figures subject_figures(const struct result *result, enum subject subject);

#endif
