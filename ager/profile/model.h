/*
 * Inside ager/profile: a distribution given as a few percentile figures and a range of bins.
 *
 * The figures are joined by straight lines, with the log-odds of the cumulative share on one axis
 * and the logarithm of the value on the other (for depth, the value itself). That is a piecewise
 * log-logistic distribution, whose tails follow a power law, as those of file sizes do.
 */
#ifndef AGER_PROFILE_MODEL_H
#define AGER_PROFILE_MODEL_H

#include "ager/profile/profile.h"

#define MODEL_MAX_POINTS 32

/* Straight lines through points that ascend in x. */
struct polyline {
	struct {
		double x, y;
	} points[MODEL_MAX_POINTS];
	uint32_t nr_points;
};

/* Bins from @first to @last, each @step more than the one before, or @step times as much. */
struct model_range {
	double first, last, step;
	bool multiply;
};

/* All zeros is an empty one. */
struct model {
	struct distribution grid; /* the bins, without shares */
	struct polyline percentiles;
	struct polyline folders; /* for depth only */
};

int model_add_range(struct model *model, enum profile_axis axis, const struct model_range *range,
		    struct error *err);

/* Says that @percent of the files are at or below @value. */
int model_add_percentile(struct model *model, enum profile_axis axis, double percent, double value,
			 struct error *err);

/* Says that there are @nr_dirs at @depth. Depths between two figures are interpolated. */
int model_add_folders(struct model *model, double depth, uint32_t nr_dirs, struct error *err);

bool model_is_empty(const struct model *model);

/* A bin gets the files above the bin before it and up to its value; the last gets all the rest. */
int model_evaluate(const struct model *model, enum profile_axis axis, struct distribution *dist,
		   struct error *err);

#endif
