/* What a metric's name tells: rollback measures them, and fragstat draws them. */
#ifndef LIB_TEXT_METRIC_H
#define LIB_TEXT_METRIC_H

#include "lib/text/units.h"

/* In one experiment. */
#define MAX_METRICS 256
#define MAX_METRIC_NAME_BYTES 63

enum metric_unit {
	METRIC_PLAIN, /* a count; and every metric of the user's own, whatever its name */
	METRIC_SECONDS,
	METRIC_BYTES,
};

/* Whether @name is kept for what rollback measures itself. */
bool metric_is_built_in(const char *name);

/* Whether it is what the benchmark is about: its time, fio's bandwidth, or the user's own. */
bool metric_is_headline(const char *name);

enum metric_unit metric_unit_of(const char *name);

/* In at most nine columns; "-" for NAN. */
struct short_text format_metric(const char *name, double value);
struct short_text format_ratio(double ratio);

#endif
