/* The metrics of one report of fio's, worked out as fio works out the summary that it prints. */
#ifndef ROLLBACK_METRICS_FIO_FIGURES_H
#define ROLLBACK_METRICS_FIO_FIGURES_H

#include "rollback/metrics/metrics.h"

/* The list of its jobs, which fio --client names otherwise; or NULL. */
struct json_object *fio_jobs(const struct json_object *report);

/* Sets the metrics fio.*, and returns the bytes read. */
double fio_set_figures(const struct json_object *doc, struct metrics *metrics);

#endif
