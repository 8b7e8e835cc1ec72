/* The unit that a benchmark prints with a number, which may change with the number's size. */
#ifndef ROLLBACK_METRICS_UNITS_H
#define ROLLBACK_METRICS_UNITS_H

#include "rollback/metrics/metrics.h"

#define MAX_UNIT_BYTES 23

/* Whether it is a time, a size, a rate of either, or a percentage. */
bool unit_is_known(const char *unit);

/* How many @to one @from is; NAN if they are not multiples of one thing. */
double unit_ratio(const char *from, const char *to);

/*
 * @first maps each metric to its unit in the experiment's first run that had it. One function adds
 * what a saved @run tells. The other does so for a new run, and converts its metrics to those
 * units, or warns that it cannot.
 */
void units_recall(struct json_object *first, const struct json_object *run);
void units_align(struct json_object *first, struct metrics *metrics);

#endif
