#include "rollback/metrics/units.h"

#include <math.h>
#include <stdlib.h>

/* What ends in s is also found without it. */
static const struct {
	const char *name;
	double nanoseconds;
} times[] = {
	{ "ns", 1 },	  { "nsecs", 1 },	   { "nanoseconds", 1 },    { "us", 1e3 },
	{ "usecs", 1e3 }, { "microseconds", 1e3 }, { "µs", 1e3 },	    { "\u03bcs", 1e3 },
	{ "ms", 1e6 },	  { "msecs", 1e6 },	   { "milliseconds", 1e6 }, { "s", 1e9 },
	{ "secs", 1e9 },  { "seconds", 1e9 },	   { "mins", 60e9 },	    { "minutes", 60e9 },
	{ "h", 3600e9 },  { "hours", 3600e9 },
};

/* A unit is a multiple of a base, perhaps for each of something: MB/s is 1e6 B per s. */
struct measure {
	double multiple;
	char base[MAX_UNIT_BYTES + 1];
	const char *per; /* from the slash on */
};

static bool is_word(const char *text, const char *plural)
{
	const size_t length = strlen(text);

	return strcmp(text, plural) == 0 ||
	       (length > 2 && starts_with(plural, text) && strcmp(plural + length, "s") == 0);
}

static double nanoseconds_in(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(times); i++)
		if (is_word(name, times[i].name))
			return times[i].nanoseconds;
	return NAN;
}

static struct measure measure_of(const char *unit, bool has_prefix)
{
	static const char prefixes[] = "KMGTP";
	struct measure measure = { 1, .per = strchrnul(unit, '/') };
	const char *prefix = *unit ? strchr(prefixes, *unit == 'k' ? 'K' : *unit) : NULL;

	if (has_prefix && prefix) {
		const bool is_binary = unit[1] == 'i';

		measure.multiple = pow(is_binary ? 1024 : 1000, (double)(prefix - prefixes + 1));
		unit += 1 + is_binary;
	}
	snprintf(measure.base, sizeof(measure.base), "%.*s", (int)(measure.per - unit), unit);
	if (is_word(measure.base, "bytes") || is_word(measure.base, "Bytes"))
		snprintf(measure.base, sizeof(measure.base), "B");
	if (!isnan(nanoseconds_in(measure.base))) {
		measure.multiple *= nanoseconds_in(measure.base);
		snprintf(measure.base, sizeof(measure.base), "ns");
	}
	return measure;
}

bool unit_is_known(const char *unit)
{
	const struct measure measure = measure_of(unit, true);

	return strcmp(measure.base, "B") == 0 || strcmp(measure.base, "ns") == 0 ||
	       is_word(measure.base, "bits") || strcmp(unit, "%") == 0;
}

static double measure_ratio(struct measure from, struct measure to)
{
	const double ratio = from.multiple / to.multiple;

	if (!is_word(from.base, to.base) && !is_word(to.base, from.base))
		return NAN;
	if (strcmp(from.per, to.per) == 0)
		return ratio;
	if (!*from.per || !*to.per)
		return NAN;
	return ratio * nanoseconds_in(to.per + 1) / nanoseconds_in(from.per + 1);
}

double unit_ratio(const char *from, const char *to)
{
	double ratio = NAN;

	/* The T of TPS is no prefix, though the k of kTPS is. */
	for (unsigned int i = 0; i < 4 && isnan(ratio); i++)
		ratio = measure_ratio(measure_of(from, i & 1), measure_of(to, i & 2));
	return ratio;
}

void units_recall(struct json_object *first, const struct json_object *run)
{
	struct json_object *values = json_member(run, "metrics");
	const struct json_object *units = json_member(run, "units");

	if (!json_object_is_type(values, json_type_object))
		return;
	json_object_object_foreach(values, name, value) {
		const char *unit = json_text(json_member(units, name));

		/* An earlier release kept no units, and false stands for that. */
		if (value && !units && !json_member(first, name))
			json_put_bool(first, name, false);
		if (unit && !json_text(json_member(first, name)))
			json_put_string(first, name, unit);
	}
}

static void align(struct json_object *first, const char *name, struct metrics *metrics)
{
	const char *unit = json_text(json_member(metrics->units, name));
	const char *wanted = json_text(json_member(first, name));
	double ratio;

	if (!wanted) {
		if (json_member(first, name) && unit_is_known(unit))
			metrics_warn(
				metrics,
				"the metric %s is in %s, and the runs before --resume did not record their unit; see that it was the same",
				name, unit);
		json_put_string(first, name, unit);
		return;
	}
	ratio = unit_ratio(unit, wanted);
	if (isnan(ratio)) {
		metrics_warn(
			metrics,
			"the metric %s is printed with \"%s\" in one run and \"%s\" in another; if those are units, its figures mix them and are wrong",
			name, wanted, unit);
		return;
	}
	if (ratio != 1) {
		char digits[32];

		metrics_warn(
			metrics,
			"the metric %s changes its unit from \"%s\" to \"%s\"; it is converted to the first, by a factor of %.10g",
			name, wanted, unit, ratio);
		/* 1.1 GB is 1100 MB, not 1100.0000000000002. */
		snprintf(digits, sizeof(digits), "%.15g", metrics_get(metrics, name) * ratio);
		metrics_set(metrics, name, strtod(digits, NULL));
	}
	json_put_string(metrics->units, name, wanted);
}

void units_align(struct json_object *first, struct metrics *metrics)
{
	if (!metrics->units)
		return;
	json_object_object_foreach(metrics->units, name, unit)
		if (unit)
			align(first, name, metrics);
}
