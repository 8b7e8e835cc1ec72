#include "ager/workload/profile/fit.h"

#include <math.h>

#include "lib/cli/output.h"
#include "lib/text/jsonio.h"

#define MIN_EXPECTED_FILES 5.0
/* A profile's ages are relative, so every plan is taken to span a year. */
#define PLAN_SECONDS (365 * 24 * 3600.0)

static uint32_t bin_of(const struct distribution *distribution, double value)
{
	uint32_t bin = 0;

	while (bin + 1 < distribution->nr_bins && distribution->bins[bin].value < value)
		bin++;
	return bin;
}

void fit_add(struct fit *fit, const struct found_file *file)
{
	const struct distribution *axes = fit->profile->axes;
	const double oldest = axes[AXIS_AGE].bins[axes[AXIS_AGE].nr_bins - 1].value;
	const uint64_t age_ticks = fit->now_tick - min_u64(file->number, fit->now_tick);
	const double values[NR_AXES] = {
		[AXIS_AGE] = oldest * (double)age_ticks / (double)max_u64(fit->now_tick, 1),
		[AXIS_SIZE] = (double)file->size_bytes,
		[AXIS_DEPTH] = file->depth,
	};

	for (int axis = 0; axis < NR_AXES; axis++)
		fit->counts[axis][bin_of(&axes[axis], values[axis])]++;
	fit->nr_files++;
}

void fit_add_slot(struct fit *fit, const struct slot *slot, uint64_t birth_tick,
		  const struct folders *folders)
{
	const struct found_file file = {
		.number = birth_tick,
		.size_bytes = (uint64_t)fit->profile->axes[AXIS_SIZE].bins[slot->size_bin].value,
		.depth = folders_depth(folders, slot->folder),
	};

	fit_add(fit, &file);
}

double fit_age_seconds(const struct found_file *file, uint64_t nr_ticks)
{
	return PLAN_SECONDS * (double)(file->newest - file->number) / (double)nr_ticks;
}

static double achieved_share(const struct fit *fit, enum profile_axis axis, uint32_t bin)
{
	return (double)fit->counts[axis][bin] / (double)max_u64(fit->nr_files, 1);
}

double fit_rmse(const struct fit *fit, enum profile_axis axis)
{
	const struct distribution *target = &fit->profile->axes[axis];
	double sum = 0;

	for (uint32_t bin = 0; bin < target->nr_bins; bin++)
		sum += pow(achieved_share(fit, axis, bin) - target->bins[bin].share, 2);
	return sqrt(sum / target->nr_bins);
}

/* The incomplete gamma function Q(degrees / 2, x), by its recurrence from Q(1/2, x) or Q(1, x). */
double chi_squared_tail(double statistic, uint32_t degrees)
{
	const double x = statistic / 2;
	double tail;

	if (!degrees || x <= 0)
		return 1;
	tail = degrees % 2 ? erfc(sqrt(x)) : exp(-x);
	for (uint32_t twice = 2 - degrees % 2; twice < degrees; twice += 2)
		tail += exp(twice / 2.0 * log(x) - x - lgamma(twice / 2.0 + 1));
	return fmin(tail, 1);
}

double fit_confidence(const struct fit *fit, enum profile_axis axis)
{
	const struct distribution *target = &fit->profile->axes[axis];
	double statistic = 0, expected = 0, found = 0, left = (double)fit->nr_files;
	uint32_t nr_pools = 0;

	if (!fit->nr_files)
		return 0;
	for (uint32_t bin = 0; bin < target->nr_bins; bin++) {
		const double files = target->bins[bin].share * (double)fit->nr_files;

		expected += files;
		left -= files;
		found += (double)fit->counts[axis][bin];
		if (bin + 1 < target->nr_bins && fmin(expected, left) < MIN_EXPECTED_FILES)
			continue;
		statistic += pow(found - expected, 2) / expected;
		nr_pools++;
		expected = found = 0;
	}
	return chi_squared_tail(statistic, nr_pools - 1);
}

static void report_bins(const struct fit *fit, enum profile_axis axis, struct json_object *rows)
{
	const struct distribution *target = &fit->profile->axes[axis];

	for (uint32_t bin = 0; bin < target->nr_bins; bin++) {
		struct json_object *row = json_put_object(rows, NULL);

		if (axis == AXIS_AGE)
			json_put_double(row, "value", target->bins[bin].value);
		else
			json_put_u64(row, "value", (uint64_t)target->bins[bin].value);
		json_put_double(row, "target", target->bins[bin].share);
		json_put_double(row, "achieved", achieved_share(fit, axis, bin));
	}
}

void fit_report(const struct fit *fit, struct json_object *result)
{
	struct json_object *rmse = json_put_object(result, "rmse"), *confidences, *distributions;

	json_put_double(result, "confidence", fit_confidence(fit, AXIS_AGE));
	confidences = json_put_object(result, "confidences");
	distributions = json_put_object(result, "distributions");
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		const char *name = profile_axis_name(axis);

		json_put_double(rmse, name, fit_rmse(fit, axis));
		json_put_double(confidences, name, fit_confidence(fit, axis));
		report_bins(fit, axis, json_put_array(distributions, name));
	}
}

static double percent_at(const struct json_object *result, const char *path)
{
	return 100 * json_object_get_double(json_find(result, path));
}

void fit_print(const struct json_object *result)
{
	cli_print_field("RMSE", "age %.4f%%, size %.4f%%, depth %.4f%%",
			percent_at(result, "rmse.age"), percent_at(result, "rmse.size"),
			percent_at(result, "rmse.depth"));
	cli_print_field("confidence", "age %.1f%%, size %.1f%%, depth %.1f%% (chi-squared)",
			percent_at(result, "confidences.age"),
			percent_at(result, "confidences.size"),
			percent_at(result, "confidences.depth"));
}
