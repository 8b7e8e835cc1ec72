/* A chart's axis: its range, its ticks and their labels. */
#ifndef FRAGSTAT_REPORT_AXIS_H
#define FRAGSTAT_REPORT_AXIS_H

#include "fragstat/quantity.h"

#define AXIS_MAX_TICKS 64

enum axis_scale {
	SCALE_FROM_ZERO, /* linear, up to a round number */
	SCALE_ZOOMED,	 /* linear, just around the data */
	SCALE_EXACT,	 /* linear, from zero to the last datum */
	SCALE_LOG,	 /* values that are not positive are not drawn */
	SCALE_RATIO,	 /* the same, but just around the data and 1 */
	SCALE_BINS,	 /* a value is log2 of a length; bin i lies between i and i + 1 */
	SCALE_NAMES,	 /* name i lies between i and i + 1 */
};

struct axis {
	const char *title;
	enum axis_scale scale;
	enum unit unit;
	bool reversed;
	const char *const *names; /* for SCALE_NAMES; they must outlive the chart */
	size_t nr_names;
	/* The data's range, and after axis_settle() the axis's. */
	bool has_data;
	double low, high;
};

struct tick {
	double value;
	struct short_text label; /* unless it has a name */
	const char *name;
};

struct ticks {
	struct tick items[AXIS_MAX_TICKS];
	size_t count;
};

/* Whether @value has a place on such an axis. */
bool axis_can_show(const struct axis *axis, double value);

/* Widens the range to hold @value, if it can be shown. */
void axis_include(struct axis *axis, double value);

/* Rounds the range, once all the data is in, and chooses about @room ticks at most. */
void axis_settle(struct axis *axis, size_t room, struct ticks *ticks);

/* Where @value lies on a settled axis, from 0 to 1. */
double axis_position(const struct axis *axis, double value);

const char *tick_text(const struct tick *tick);

#endif
