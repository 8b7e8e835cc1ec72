/* From a result's runs to its summaries, ratios, findings and warnings. */
#ifndef ROLLBACK_RESULT_ANALYSIS_H
#define ROLLBACK_RESULT_ANALYSIS_H

#include "rollback/result/result.h"

/* Replaces those keys, so it can follow every run. Runs that failed are left out. */
int analyse(struct result *result, struct error *err);

/* One image's figures for one metric, read back from those keys. NAN where there is none. */
struct figures {
	double count, mean, stddev, median, min, max;
	double ratio, low, high;
};

struct figures figures_of(const struct result *result, uint32_t image, const char *metric);

/* The metrics' names in their order, and then NULL. */
const char *metric_at(const struct result *result, size_t index);

static inline bool figures_include_one(const struct figures *figures)
{
	return figures->low <= 1 && figures->high >= 1;
}

#endif
