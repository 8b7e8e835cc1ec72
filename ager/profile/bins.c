#include "ager/profile/bins.h"

#include <math.h>

#include "lib/text/units.h"

/* These keep sums and ratios far inside the range of a double. */
#define MAX_WEIGHT 1e18
#define MIN_AGE 1e-9
#define MAX_AGE 1e18

int bins_parse_value(enum profile_axis axis, const char *text, double *value, struct error *err)
{
	uint64_t bytes;

	if (parse_number(text, value, err) == 0)
		return 0;
	if (axis != AXIS_SIZE || parse_size(text, &bytes, err) < 0)
		return error_wrap(err, "%s", profile_axis_name(axis));
	*value = (double)bytes;
	return 0;
}

static bool is_whole_up_to(double value, double most)
{
	return value >= 0 && value <= most && value == floor(value);
}

int bins_parse_nr_dirs(const char *text, uint32_t *nr_dirs, struct error *err)
{
	double count;

	if (parse_number(text, &count, err) < 0 || !is_whole_up_to(count, PROFILE_MAX_DIRS))
		return error_set(err, EINVAL, "folders: \"%s\" is not a whole number up to %s",
				 text, format_count(PROFILE_MAX_DIRS).text);
	*nr_dirs = (uint32_t)count;
	return 0;
}

int bins_parse_row(enum profile_axis axis, char *const *fields, size_t nr_fields,
		   struct profile_bin *bin, struct error *err)
{
	*bin = (struct profile_bin){ 0 };
	if (nr_fields < 2 || nr_fields > (axis == AXIS_DEPTH ? 3U : 2U))
		return error_set(err, EINVAL, "expected \"%s weight%s\", but found %zu value%s",
				 profile_axis_name(axis), axis == AXIS_DEPTH ? " folders" : "",
				 nr_fields, nr_fields == 1 ? "" : "s");
	if (bins_parse_value(axis, fields[0], &bin->value, err) < 0)
		return -1;
	if (parse_number(fields[1], &bin->share, err) < 0)
		return error_set(err, EINVAL, "weight \"%s\" is not a number", fields[1]);
	return nr_fields == 3 ? bins_parse_nr_dirs(fields[2], &bin->nr_dirs, err) : 0;
}

int bins_check_value(enum profile_axis axis, double value, struct error *err)
{
	if (axis == AXIS_AGE && !(value >= MIN_AGE && value <= MAX_AGE))
		return error_set(err, ERANGE, "age %g is not between %g and %g", value, MIN_AGE,
				 MAX_AGE);
	if (axis == AXIS_SIZE && !is_whole_up_to(value, (double)PROFILE_MAX_SIZE_BYTES))
		return error_set(err, ERANGE, "size %.15g is not a whole number of bytes up to %s",
				 value, format_size(PROFILE_MAX_SIZE_BYTES).text);
	if (axis == AXIS_DEPTH && !is_whole_up_to(value, PROFILE_MAX_DEPTH))
		return error_set(err, ERANGE, "depth %g is not a whole number up to %d", value,
				 PROFILE_MAX_DEPTH);
	return 0;
}

int bins_add(struct distribution *dist, enum profile_axis axis, struct profile_bin bin,
	     struct error *err)
{
	uint32_t at = 0;

	if (bins_check_value(axis, bin.value, err) < 0)
		return -1;
	if (!(bin.share >= 0 && bin.share <= MAX_WEIGHT))
		return error_set(err, ERANGE, "weight %g is not between 0 and %g", bin.share,
				 MAX_WEIGHT);
	while (at < dist->nr_bins && dist->bins[at].value < bin.value)
		at++;
	if (at < dist->nr_bins && dist->bins[at].value == bin.value)
		return error_set(err, EINVAL, "%s %.15g is listed twice", profile_axis_name(axis),
				 bin.value);
	if (dist->nr_bins == PROFILE_MAX_BINS)
		return error_set(err, E2BIG, "more than the limit of %d %s bins", PROFILE_MAX_BINS,
				 profile_axis_name(axis));
	memmove(&dist->bins[at + 1], &dist->bins[at], (dist->nr_bins - at) * sizeof(bin));
	dist->bins[at] = bin;
	dist->nr_bins++;
	return 0;
}

double bins_total(const struct distribution *dist)
{
	double total = 0;

	for (uint32_t i = 0; i < dist->nr_bins; i++)
		total += dist->bins[i].share;
	return total;
}

int bins_normalise(struct distribution *dist, enum profile_axis axis, struct error *err)
{
	const double total = bins_total(dist);

	if (total <= 0)
		return error_set(err, EINVAL, "has no %s row with a weight above 0",
				 profile_axis_name(axis));
	for (uint32_t i = 0; i < dist->nr_bins; i++)
		dist->bins[i].share /= total;
	return 0;
}
