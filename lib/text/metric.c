#include "lib/text/metric.h"

#include <math.h>
#include <stdio.h>

static bool ends_with(const char *text, const char *suffix)
{
	const size_t length = strlen(text), suffix_length = strlen(suffix);

	return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}

bool metric_is_built_in(const char *name)
{
	return strcmp(name, "seconds") == 0 || strcmp(name, "cpu_seconds") == 0 ||
	       starts_with(name, "device.") || starts_with(name, "fio.");
}

bool metric_is_headline(const char *name)
{
	return !metric_is_built_in(name) || strcmp(name, "seconds") == 0 ||
	       ends_with(name, ".bytes_per_second");
}

enum metric_unit metric_unit_of(const char *name)
{
	if (!metric_is_built_in(name))
		return METRIC_PLAIN;
	if (ends_with(name, "seconds"))
		return METRIC_SECONDS;
	return strstr(name, "bytes") || ends_with(name, "_size") ? METRIC_BYTES : METRIC_PLAIN;
}

struct short_text format_metric(const char *name, double value)
{
	const enum metric_unit unit =
		value > 0 && value < 0x1p63 ? metric_unit_of(name) : METRIC_PLAIN;
	struct short_text out = { "-" };

	if (unit == METRIC_BYTES)
		return format_size((uint64_t)round(value));
	if (unit == METRIC_SECONDS && value >= 0.9995e-3)
		return format_duration(value);
	if (unit == METRIC_SECONDS)
		snprintf(out.text, sizeof(out.text), "%.3g µs", value * 1e6);
	else if (value >= 999.95 && value < 9999999.5)
		return format_count((uint64_t)round(value));
	else if (!isnan(value))
		snprintf(out.text, sizeof(out.text), "%.*g",
			 fabs(value) >= 0.01 && fabs(value) < 1e4 ? 4 : 3, value);
	return out;
}

struct short_text format_ratio(double ratio)
{
	struct short_text out = { "-" };

	if (ratio >= 0.01 && ratio < 9.9995)
		snprintf(out.text, sizeof(out.text), "%.3f", ratio);
	else if (!isnan(ratio))
		snprintf(out.text, sizeof(out.text), "%.3g", ratio);
	return out;
}
