#include "rollback/metrics/metrics.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "lib/text/utf8.h"

/* A file of rubbish would give one for each line. */
#define MAX_RUN_WARNINGS 16
/* Less than these cannot move a result by much; and any sync writes some metadata. */
#define LEAST_FLUSH_SHARE 0.05
#define LEAST_LATE_BYTES (2 * MIB)
#define LEAST_LATE_SHARE 0.1

int metrics_init(struct metrics *metrics, struct error *err)
{
	*metrics = (struct metrics){ json_object_new_object(), json_object_new_object(),
				     json_object_new_array() };
	return metrics->values && metrics->units && metrics->warnings ? 0 : error_no_memory(err);
}

void metrics_free(struct metrics *metrics)
{
	json_object_put(metrics->values);
	json_object_put(metrics->units);
	json_object_put(metrics->warnings);
	*metrics = (struct metrics){ 0 };
}

void metrics_set(struct metrics *metrics, const char *name, double value)
{
	if (!isfinite(value))
		return;
	if (json_object_object_length(metrics->values) < MAX_METRICS ||
	    json_member(metrics->values, name))
		json_put_double(metrics->values, name, value);
	else
		metrics_warn(metrics, "the metrics beyond the limit of %d are left out",
			     MAX_METRICS);
}

double metrics_get(const struct metrics *metrics, const char *name)
{
	return json_number(json_member(metrics->values, name));
}

void metrics_warn(struct metrics *metrics, const char *fmt, ...)
{
	const size_t count = json_length(metrics->warnings);
	char text[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	for (size_t i = 0; i < count; i++)
		if (json_text_is(json_object_array_get_idx(metrics->warnings, i), text))
			return;
	if (count < MAX_RUN_WARNINGS)
		json_put_string(metrics->warnings, NULL, text);
}

int metrics_check_name(const char *name, struct error *err)
{
	char *clean;
	bool is_text;

	if (!*name || strlen(name) > MAX_METRIC_NAME_BYTES)
		return error_set(err, EINVAL, "a metric's name must have from 1 to %d bytes",
				 MAX_METRIC_NAME_BYTES);
	if (metric_is_built_in(name))
		return error_set(err, EINVAL, "the name \"%s\" is kept for a built-in metric",
				 name);
	clean = utf8_clean(name, true);
	is_text = clean && strcmp(clean, name) == 0;
	free(clean);
	return is_text ? 0 : error_set(err, EINVAL, "the name \"%s\" is not plain text", name);
}

/*
 * The kernel's count of flushes cannot be taken from its count of writes: it includes those that
 * come with a journal's commit block, and counts several that were merged as one.
 */
static uint64_t count_data_writes(struct metrics *metrics, const struct reading *start,
				  const struct reading *end)
{
	const struct traffic *before = &start->traffic, *after = &end->traffic;
	const uint64_t writes = after->writes - before->writes;
	const uint64_t empty = end->empty_writes - start->empty_writes;

	if (after->written_bytes == before->written_bytes)
		return 0;
	if (!after->flush_is_write)
		return writes;
	/* A trace does not show which partition a flush was for. */
	if (start->has_empty_writes && end->has_empty_writes && empty < writes &&
	    after->disk_writes - before->disk_writes == writes)
		return writes - empty;
	if ((double)max_u64(empty, after->flushes - before->flushes) >
	    LEAST_FLUSH_SHARE * (double)writes)
		metrics_warn(
			metrics,
			"device.writes and device.write_size may count flushes as writes of 0 bytes; only --tracer bpf or tracefs can tell them apart, and only if no other partition is written");
	return writes;
}

void metrics_warn_of_late_writes(struct metrics *metrics, uint64_t counted_bytes,
				 uint64_t late_bytes)
{
	/* In whole MiB, so that runs which are alike give one warning. */
	if (late_bytes >= LEAST_LATE_BYTES &&
	    (double)late_bytes >= LEAST_LATE_SHARE * (double)counted_bytes)
		metrics_warn(
			metrics,
			"about %s was written after the command had ended, and is in neither its time nor device.write_bytes; to count it, have the command sync, as with fio --end_fsync=1",
			format_size(round_down_to(late_bytes + MIB / 2, MIB)).text);
}

void metrics_add_traffic(struct metrics *metrics, const struct reading *start,
			 const struct reading *end)
{
	const struct traffic *before = &start->traffic, *after = &end->traffic;
	const double reads = (double)(after->reads - before->reads);
	const double writes = (double)count_data_writes(metrics, start, end);
	const double read_bytes = (double)(after->read_bytes - before->read_bytes);
	const double written_bytes = (double)(after->written_bytes - before->written_bytes);

	metrics_set(metrics, "device.reads", reads);
	metrics_set(metrics, "device.writes", writes);
	metrics_set(metrics, "device.read_bytes", read_bytes);
	metrics_set(metrics, "device.write_bytes", written_bytes);
	if (after->has_flushes)
		metrics_set(metrics, "device.flushes", (double)(after->flushes - before->flushes));
	/* No requests have no size, rather than one of 0. */
	if (reads > 0)
		metrics_set(metrics, "device.read_size", read_bytes / reads);
	if (writes > 0)
		metrics_set(metrics, "device.write_size", written_bytes / writes);
}
