#include "ager/profile/model.h"

#include <math.h>

#include "ager/profile/bins.h"

static int polyline_add(struct polyline *line, double x, double y, struct error *err)
{
	uint32_t at = 0;

	while (at < line->nr_points && line->points[at].x < x)
		at++;
	if (at < line->nr_points && line->points[at].x == x)
		return error_set(err, EINVAL, "an earlier figure has the same value");
	if (line->nr_points == MODEL_MAX_POINTS)
		return error_set(err, E2BIG, "more than the limit of %d figures", MODEL_MAX_POINTS);
	memmove(&line->points[at + 1], &line->points[at],
		(line->nr_points - at) * sizeof(line->points[0]));
	line->points[at].x = x;
	line->points[at].y = y;
	line->nr_points++;
	return 0;
}

/* The first and the last line go on beyond the points. */
static double polyline_at(const struct polyline *line, double x)
{
	uint32_t i = 0;
	double along;

	if (line->nr_points == 1)
		return line->points[0].y;
	while (i + 2 < line->nr_points && x > line->points[i + 1].x)
		i++;
	along = (x - line->points[i].x) / (line->points[i + 1].x - line->points[i].x);
	return line->points[i].y + along * (line->points[i + 1].y - line->points[i].y);
}

static bool polyline_rises(const struct polyline *line)
{
	for (uint32_t i = 1; i < line->nr_points; i++) {
		if (line->points[i].y <= line->points[i - 1].y)
			return false;
	}
	return true;
}

static double position_of(enum profile_axis axis, double value)
{
	if (axis == AXIS_DEPTH)
		return value;
	return axis == AXIS_SIZE ? log1p(value) : log(value);
}

static int add_grid_bin(struct model *model, enum profile_axis axis, double value,
			struct error *err)
{
	const struct profile_bin bin = { .value = axis == AXIS_AGE ? value : round(value) };

	return bins_add(&model->grid, axis, bin, err);
}

int model_add_range(struct model *model, enum profile_axis axis, const struct model_range *range,
		    struct error *err)
{
	/* A bin that would stand within half a step of the last is left out. */
	const double end =
		range->multiply ? range->last / sqrt(range->step) : range->last - range->step / 2;
	double value = range->first;

	if (bins_check_value(axis, range->first, err) < 0 ||
	    bins_check_value(axis, range->last, err) < 0)
		return -1;
	if (range->last < range->first)
		return error_set(err, EINVAL, "the range ends before it starts");
	if (range->multiply ? range->step <= 1 || range->first == 0 : range->step <= 0)
		return error_set(err, EINVAL, "the step never reaches the end of the range");
	while (value < end || (value == range->first && value < range->last)) {
		if (add_grid_bin(model, axis, value, err) < 0)
			return -1;
		value = range->multiply ? value * range->step : value + range->step;
	}
	return add_grid_bin(model, axis, range->last, err);
}

int model_add_percentile(struct model *model, enum profile_axis axis, double percent, double value,
			 struct error *err)
{
	if (percent < 1e-12 || percent > 100 - 1e-12)
		return error_set(err, ERANGE,
				 "a percentile lies between p0 and p100; the range gives the ends");
	if (value < 0 || (value == 0 && axis == AXIS_AGE))
		return error_set(err, ERANGE, "%s %g is too small", profile_axis_name(axis), value);
	if (polyline_add(&model->percentiles, position_of(axis, value),
			 log(percent / (100 - percent)), err) < 0)
		return -1;
	if (!polyline_rises(&model->percentiles))
		return error_set(err, EINVAL, "a higher percentile needs a higher %s",
				 profile_axis_name(axis));
	return 0;
}

int model_add_folders(struct model *model, double depth, uint32_t nr_dirs, struct error *err)
{
	if (bins_check_value(AXIS_DEPTH, depth, err) < 0)
		return -1;
	return polyline_add(&model->folders, depth, log(nr_dirs ? nr_dirs : 1), err);
}

bool model_is_empty(const struct model *model)
{
	return !model->grid.nr_bins && !model->percentiles.nr_points && !model->folders.nr_points;
}

/* Beyond the first and the last figure the count stays as it is there. */
static uint32_t folders_at(const struct polyline *folders, double depth)
{
	if (!folders->nr_points || depth == 0)
		return 0;
	depth = fmin(fmax(depth, folders->points[0].x), folders->points[folders->nr_points - 1].x);
	return (uint32_t)round(exp(polyline_at(folders, depth)));
}

int model_evaluate(const struct model *model, enum profile_axis axis, struct distribution *dist,
		   struct error *err)
{
	double below = 0;

	if (!model->grid.nr_bins || model->percentiles.nr_points < 2)
		return error_set(err, EINVAL, "%s needs a range and at least two percentiles",
				 profile_axis_name(axis));
	*dist = model->grid;
	for (uint32_t i = 0; i < dist->nr_bins; i++) {
		struct profile_bin *bin = &dist->bins[i];
		const double log_odds =
			polyline_at(&model->percentiles, position_of(axis, bin->value));
		const double up_to = i + 1 == dist->nr_bins ? 1 : 1 / (1 + exp(-log_odds));

		/* Rounded, so that the last bits of a maths library do not change a seed's files.
		 */
		bin->share = fmax(0, round((up_to - below) * 1e10));
		bin->nr_dirs = folders_at(&model->folders, bin->value);
		below = up_to;
	}
	return 0;
}
