/* The numbers that one run yields, and what stood in the way of others. */
#ifndef ROLLBACK_METRICS_METRICS_H
#define ROLLBACK_METRICS_METRICS_H

#include "lib/dev/stack/counters.h"
#include "lib/text/jsonio.h"
#include "lib/text/metric.h"

struct metrics {
	struct json_object *values;   /* a flat object of finite numbers */
	struct json_object *units;    /* for those of --metric, the word printed with each */
	struct json_object *warnings; /* a list of sentences */
};

int metrics_init(struct metrics *metrics, struct error *err);
void metrics_free(struct metrics *metrics);

/* Replaces an earlier value. One that is not finite is left out. */
void metrics_set(struct metrics *metrics, const char *name, double value);

/* NAN if there is none. */
double metrics_get(const struct metrics *metrics, const char *name);

void metrics_warn(struct metrics *metrics, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* Whether a benchmark may give a metric this name. */
int metrics_check_name(const char *name, struct error *err);

/* The device's counters at one moment. */
struct reading {
	struct traffic traffic;
	bool has_empty_writes; /* whether the tracer counts them */
	uint64_t empty_writes; /* of the whole disk */
};

/* Sets the metrics device.*, from readings before and after the command. */
void metrics_add_traffic(struct metrics *metrics, const struct reading *start,
			 const struct reading *end);

/* Warns if the @late_bytes written after the command had ended are much beside those counted. */
void metrics_warn_of_late_writes(struct metrics *metrics, uint64_t counted_bytes,
				 uint64_t late_bytes);

#endif
