#include "fragstat/report/axis.h"

#include <stdio.h>

/* Smaller values count as zero; no axis could tell them apart. */
#define TINY 1e-12
/* A zoomed axis spans at least this much of its values, so that its labels differ. */
#define LEAST_ZOOM 1e-3
#define WIDEST_EVEN_RATIO 4.0

/* What an axis's labels count in. */
struct multiple {
	double size;
	const char *suffix;
};

static const struct multiple byte_multiples[] = {
	{ 1, " B" },	    { 0x1p10, " KiB" }, { 0x1p20, " MiB" }, { 0x1p30, " GiB" },
	{ 0x1p40, " TiB" }, { 0x1p50, " PiB" }, { 0x1p60, " EiB" }, { 0, NULL },
};
static const struct multiple time_multiples[] = {
	{ 1e-9, " ns" }, { 1e-6, " µs" }, { 1e-3, " ms" }, { 1, " s" }, { 0, NULL },
};
static const struct multiple count_multiples[] = {
	{ 1, "" }, { 1e3, "k" }, { 1e6, "M" }, { 1e9, "G" }, { 0, NULL },
};
static const struct multiple share_multiples[] = { { 0.01, "%" }, { 0, NULL } };
static const struct multiple plain_multiples[] = { { 1, "" }, { 0, NULL } };

static const struct multiple *const multiples[] = {
	[UNIT_COUNT] = count_multiples,	 [UNIT_BYTES] = byte_multiples,
	[UNIT_SECONDS] = time_multiples, [UNIT_SHARE] = share_multiples,
	[UNIT_NUMBER] = plain_multiples, [UNIT_SCORE] = plain_multiples,
	[UNIT_ERROR] = share_multiples,
};

static const struct multiple *multiple_for(double value, enum unit unit)
{
	const struct multiple *multiple = multiples[unit];

	while (multiple[1].suffix && value >= multiple[1].size * (1 - 1e-9))
		multiple++;
	return multiple;
}

static void add_tick(struct ticks *ticks, double value, double shown,
		     const struct multiple *multiple)
{
	struct tick *tick;

	if (ticks->count == AXIS_MAX_TICKS)
		return;
	tick = &ticks->items[ticks->count++];
	*tick = (struct tick){ .value = value };
	snprintf(tick->label.text, sizeof(tick->label.text), "%.7g%s", shown / multiple->size,
		 shown == 0 ? "" : multiple->suffix);
}

static bool is_logarithmic(const struct axis *axis)
{
	return axis->scale == SCALE_LOG || axis->scale == SCALE_RATIO;
}

bool axis_can_show(const struct axis *axis, double value)
{
	return isfinite(value) && (!is_logarithmic(axis) || value > TINY);
}

void axis_include(struct axis *axis, double value)
{
	if (!axis_can_show(axis, value))
		return;
	axis->low = axis->has_data ? fmin(axis->low, value) : value;
	axis->high = axis->has_data ? fmax(axis->high, value) : value;
	axis->has_data = true;
}

/* The least of 1, 2 and 5 times a power of ten that is at least @least. */
static double round_step(double least)
{
	const double power = pow(10, floor(log10(least)));
	const double leading = least / power * (1 - 1e-9);

	if (leading <= 2)
		return leading <= 1 ? power : 2 * power;
	return leading <= 5 ? 5 * power : 10 * power;
}

/* Offsets on a device, whose ticks must fall on the edges of a map's rows and cells. */
static bool steps_in_binary(const struct axis *axis)
{
	return axis->unit == UNIT_BYTES && axis->scale == SCALE_EXACT;
}

static double linear_step(const struct axis *axis, size_t room, const struct multiple *multiple)
{
	const double least = (axis->high - axis->low) / (double)room;
	const bool is_whole = axis->unit == UNIT_COUNT || axis->unit == UNIT_BYTES;
	const double step = steps_in_binary(axis) ?
				    exp2(ceil(log2(least))) :
				    round_step(least / multiple->size) * multiple->size;

	return is_whole ? fmax(step, 1) : step;
}

static void settle_linear(struct axis *axis, size_t room, struct ticks *ticks)
{
	const struct multiple *multiple;
	const bool is_signed = axis->scale == SCALE_ZOOMED && axis->low < -TINY;
	double step;

	if (axis->high <= TINY && !is_signed)
		axis->high = 1;
	if (axis->scale == SCALE_ZOOMED) {
		const double margin = fmax((axis->high - axis->low) / 20,
					   fmax(axis->high, -axis->low) * LEAST_ZOOM);

		axis->low = fmax(axis->low - margin, is_signed ? -INFINITY : 0);
		/* No score is above 1. */
		axis->high = fmin(axis->high + margin,
				  axis->unit == UNIT_SCORE && axis->high <= 1 ? 1 : INFINITY);
	} else {
		axis->low = 0;
	}
	/* 1400 reads better than 1.4k. */
	multiple =
		multiple_for(axis->unit == UNIT_COUNT ? axis->high / 10 : axis->high, axis->unit);
	step = linear_step(axis, room, multiple);
	if (axis->scale != SCALE_EXACT) {
		axis->low = floor(axis->low / step) * step;
		axis->high = ceil(axis->high / step - 1e-9) * step;
	}
	for (size_t i = 0; i < AXIS_MAX_TICKS; i++) {
		const double value = (round(axis->low / step) + (double)i) * step + 0.0;

		if (value > axis->high + step / 1000)
			break;
		add_tick(ticks, value, value,
			 steps_in_binary(axis) ? multiple_for(value, axis->unit) : multiple);
	}
}

/* Ticks at whole powers of @base, from exponent @first to @last. */
static void tick_powers(const struct axis *axis, double base, int32_t first, int32_t last,
			size_t room, struct ticks *ticks)
{
	const int32_t stride = (int32_t)div_round_up((uint64_t)(last - first), room);

	for (int32_t exponent = first; exponent <= last; exponent += stride) {
		const double value = pow(base, exponent);

		add_tick(ticks, axis->scale == SCALE_BINS ? exponent : value, value,
			 multiple_for(value, axis->unit));
	}
}

static void settle_log(struct axis *axis, size_t room, struct ticks *ticks)
{
	const double base = axis->unit == UNIT_BYTES ? 2 : 10;
	const double first = axis->has_data ? floor(log(axis->low) / log(base) + 1e-9) : 0;
	const double last =
		fmax(axis->has_data ? ceil(log(axis->high) / log(base) - 1e-9) : 0, first + 1);

	axis->low = pow(base, first);
	axis->high = pow(base, last);
	tick_powers(axis, base, (int32_t)first, (int32_t)last, room, ticks);
}

/* Round steps while those are about evenly spaced, and powers of two or ten beyond that. */
static void settle_ratio(struct axis *axis, size_t room, struct ticks *ticks)
{
	double margin, step;

	axis_include(axis, 1);
	margin = fmax(pow(axis->high / axis->low, 0.05), 1.01);
	axis->low /= margin;
	axis->high *= margin;
	if (axis->high / axis->low > WIDEST_EVEN_RATIO) {
		const double base = axis->high / axis->low > 100 ? 10 : 2;
		const int32_t first = (int32_t)ceil(log(axis->low) / log(base));
		const int32_t last = (int32_t)floor(log(axis->high) / log(base));
		const int32_t stride = (int32_t)div_round_up((uint64_t)(last - first) + 1, room);

		for (int32_t exponent = first - first % stride; exponent <= last;
		     exponent += stride)
			add_tick(ticks, pow(base, exponent), pow(base, exponent), plain_multiples);
		return;
	}
	step = round_step((axis->high - axis->low) / (double)room);
	for (int32_t i = (int32_t)ceil((axis->low - 1) / step); 1 + i * step <= axis->high; i++)
		add_tick(ticks, 1 + i * step, 1 + i * step, plain_multiples);
}

static void settle_bins(struct axis *axis, size_t room, struct ticks *ticks)
{
	axis->low = floor(axis->low);
	axis->high = fmax(ceil(axis->high), axis->low + 1);
	tick_powers(axis, 2, (int32_t)axis->low, (int32_t)axis->high, room, ticks);
}

static void settle_names(struct axis *axis, size_t room, struct ticks *ticks)
{
	const size_t stride = (size_t)div_round_up(axis->nr_names, min_u64(room, AXIS_MAX_TICKS));

	axis->low = 0;
	axis->high = (double)max_u64(axis->nr_names, 1);
	for (size_t i = 0; i < axis->nr_names; i += stride)
		ticks->items[ticks->count++] =
			(struct tick){ .value = (double)i + 0.5, .name = axis->names[i] };
}

void axis_settle(struct axis *axis, size_t room, struct ticks *ticks)
{
	ticks->count = 0;
	room = (size_t)max_u64(room, 2);
	if (axis->scale == SCALE_LOG)
		settle_log(axis, room, ticks);
	else if (axis->scale == SCALE_RATIO)
		settle_ratio(axis, room, ticks);
	else if (axis->scale == SCALE_BINS)
		settle_bins(axis, room, ticks);
	else if (axis->scale == SCALE_NAMES)
		settle_names(axis, room, ticks);
	else
		settle_linear(axis, room, ticks);
}

double axis_position(const struct axis *axis, double value)
{
	const double along = is_logarithmic(axis) ?
				     log(value / axis->low) / log(axis->high / axis->low) :
				     (value - axis->low) / (axis->high - axis->low);

	return axis->reversed ? 1 - along : along;
}

const char *tick_text(const struct tick *tick)
{
	return tick->name ? tick->name : tick->label.text;
}
