/* From a result's runs to its summaries, ratios, findings and warnings. */
#ifndef ROLLBACK_RESULT_ANALYSIS_H
#define ROLLBACK_RESULT_ANALYSIS_H

#include "lib/results/findings.h"
#include "rollback/result/result.h"

/* Replaces those keys, so it can follow every run. Runs that failed are left out. */
int analyse(struct result *result, struct error *err);

struct metric_figures figures_of(const struct result *result, uint32_t image, const char *metric);

/* The metrics' names in their order, and then NULL. */
const char *metric_at(const struct result *result, size_t index);

#endif
