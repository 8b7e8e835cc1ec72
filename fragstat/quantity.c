#include "fragstat/quantity.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#define LARGEST_WHOLE 0x1p63

static PRINTF_LIKE(1, 2) struct short_text spell(const char *fmt, ...)
{
	struct short_text out;
	va_list args;

	va_start(args, fmt);
	vsnprintf(out.text, sizeof(out.text), fmt, args);
	va_end(args);
	return out;
}

/* Three significant digits, down to nanoseconds. */
static struct short_text format_seconds(double seconds)
{
	if (seconds >= 999.5)
		return spell("%.0f s", seconds);
	if (seconds >= 0.9995 || seconds == 0)
		return spell("%.3g s", seconds);
	if (seconds >= 0.9995e-3)
		return spell("%.3g ms", seconds * 1e3);
	if (seconds >= 0.9995e-6)
		return spell("%.3g µs", seconds * 1e6);
	return spell("%.3g ns", seconds * 1e9);
}

static struct short_text format_share(double share)
{
	if (share > 0 && share < 0.0005)
		return spell("<0.1%%");
	if (share >= 0.9995 && share < 1)
		return spell(">99.9%%");
	return spell("%.1f%%", share * 100);
}

static struct short_text format_score(double score)
{
	if (score > 0 && score < 0.000005)
		return spell("<0.00001");
	if (score >= 0.999995 && score < 1)
		return spell(">0.99999");
	return spell("%.5f", score);
}

struct short_text format_quantity(double value, enum unit unit)
{
	if (isnan(value))
		return spell("-");
	if (value < 0 || value > LARGEST_WHOLE)
		return spell("%.4g", value);
	switch (unit) {
	case UNIT_COUNT:
		return format_count((uint64_t)round(value));
	case UNIT_BYTES:
		return format_size((uint64_t)round(value));
	case UNIT_SECONDS:
		return format_seconds(value);
	case UNIT_SHARE:
		return format_share(value);
	case UNIT_ERROR:
		return spell("%.4f%%", value * 100);
	case UNIT_SCORE:
		return format_score(value);
	case UNIT_NUMBER:
		break;
	}
	return spell("%.2f", value);
}

struct short_text format_change(double change, enum unit unit)
{
	if (isnan(change) || change == 0)
		return format_quantity(change, UNIT_COUNT);
	if (unit == UNIT_SHARE)
		return spell("%+.1f pt", change * 100);
	if (unit == UNIT_SCORE)
		return spell("%+.5f", change);
	return spell("%c%s", change < 0 ? '-' : '+', format_quantity(fabs(change), unit).text);
}
