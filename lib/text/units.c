#include "lib/text/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define DIGITS "0123456789"

int parse_count(const char *text, uint64_t *count, struct error *err)
{
	if (!*text || text[strspn(text, DIGITS)])
		return error_set(err, EINVAL, "\"%s\" is not a whole number", text);
	errno = 0;
	*count = strtoull(text, NULL, 10);
	return errno ? error_set(err, ERANGE, "\"%s\" is too large", text) : 0;
}

/* Reads the unsigned decimal that starts @text. Returns what follows, less blanks, or NULL. */
static const char *take_decimal(const char *text, long double *value)
{
	long double scale = 1;
	bool fraction = false, any_digit = false;

	for (*value = 0; isdigit((unsigned char)*text) || (*text == '.' && !fraction); text++) {
		if (*text == '.') {
			fraction = true;
			continue;
		}
		*value = *value * 10 + (*text - '0');
		scale *= fraction ? 10 : 1;
		any_digit = true;
	}
	*value /= scale;
	return any_digit && isfinite((double)*value) ? text + strspn(text, " ") : NULL;
}

int parse_number(const char *text, double *number, struct error *err)
{
	char *end;

	/* The programs take only LC_CTYPE from the environment, so strtod() expects a point. */
	*number = strtod(text, &end);
	if (end == text || *end || text[strspn(text, DIGITS "+-.eE")] || !isfinite(*number))
		return error_set(err, EINVAL, "\"%s\" is not a number", text);
	return 0;
}

/* The bytes in one @suffix, or 0. */
static uint64_t size_unit(const char *suffix)
{
	static const char prefixes[] = "KMGTPE";
	const char *prefix;
	uint64_t unit = 1, base = 1024;

	if (!*suffix || strcasecmp(suffix, "B") == 0)
		return 1;
	prefix = strchr(prefixes, toupper((unsigned char)*suffix));
	if (strcasecmp(suffix + 1, "B") == 0)
		base = 1000;
	else if (suffix[1] && strcasecmp(suffix + 1, "iB") != 0)
		return 0;
	if (!prefix)
		return 0;
	for (const char *at = prefixes; at <= prefix; at++)
		unit *= base;
	return unit;
}

int parse_size(const char *text, uint64_t *bytes, struct error *err)
{
	long double value;
	const char *suffix = take_decimal(text, &value);
	const uint64_t unit = suffix ? size_unit(suffix) : 0;

	if (!unit || (unit == 1 && value != floorl(value)))
		return error_set(err, EINVAL, "\"%s\" is not a size, such as 4096, 512M or 1.5G",
				 text);
	/* The nudge keeps 1.1KB at 1100, though 1.1 has no exact binary form. */
	value = floorl(value * (long double)unit + 1e-4L);
	if (value >= 0x1p63L)
		return error_set(err, ERANGE, "\"%s\" is too large; sizes end below 8 EiB", text);
	*bytes = (uint64_t)value;
	return 0;
}

int parse_share(const char *text, double *share, struct error *err)
{
	long double value;
	const char *suffix = take_decimal(text, &value);

	if (!suffix || (*suffix && strcmp(suffix, "%") != 0))
		return error_set(err, EINVAL, "\"%s\" is not a share, such as 70%%, 70 or 0.7",
				 text);
	if (value > 100)
		return error_set(err, ERANGE, "\"%s\" is more than 100%%", text);
	*share = (double)(*suffix || value > 1 ? value / 100 : value);
	return 0;
}

int parse_duration(const char *text, double *seconds, struct error *err)
{
	static const struct {
		const char *suffix;
		double seconds;
	} units[] = { { "", 1 },     { "ms", 0.001 }, { "s", 1 },    { "m", 60 },
		      { "min", 60 }, { "h", 3600 },   { "d", 86400 } };
	long double value;
	const char *suffix = take_decimal(text, &value);

	for (size_t i = 0; suffix && i < ARRAY_SIZE(units); i++) {
		if (strcasecmp(suffix, units[i].suffix) == 0) {
			*seconds = (double)value * units[i].seconds;
			return 0;
		}
	}
	return error_set(err, EINVAL, "\"%s\" is not a time, such as 90s, 10m or 2h", text);
}

/* The decimals that give @value three significant digits. */
static int decimals_for(double value)
{
	return (value < 9.995) + (value < 99.95);
}

struct short_text format_size(uint64_t bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	const uint32_t step = bytes ? log2_floor(bytes) / 10 : 0;
	const uint64_t unit = UINT64_C(1) << (10 * step);
	const double value = (double)bytes / (double)unit;
	struct short_text out;

	snprintf(out.text, sizeof(out.text), "%.*f %s", bytes % unit ? decimals_for(value) : 0,
		 value, units[step]);
	return out;
}

struct short_text format_count(uint64_t count)
{
	char digits[24];
	const int length = snprintf(digits, sizeof(digits), "%" PRIu64, count);
	struct short_text out = { "" };

	for (int i = 0, used = 0; i < length; i++) {
		if (i && (length - i) % 3 == 0)
			out.text[used++] = ',';
		out.text[used++] = digits[i];
	}
	return out;
}

struct short_text format_duration(double seconds)
{
	const uint32_t whole = (uint32_t)fmax(0, fmin(seconds + 0.5, UINT32_MAX));
	struct short_text out;

	if (seconds < 0.9995)
		snprintf(out.text, sizeof(out.text), "%.*f ms", decimals_for(seconds * 1e3),
			 seconds * 1e3);
	else if (seconds < 59.95)
		snprintf(out.text, sizeof(out.text), "%.*f s", decimals_for(seconds), seconds);
	else if (whole < 3600)
		snprintf(out.text, sizeof(out.text), "%" PRIu32 "m %02" PRIu32 "s", whole / 60,
			 whole % 60);
	else
		snprintf(out.text, sizeof(out.text), "%" PRIu32 "h %02" PRIu32 "m", whole / 3600,
			 whole / 60 % 60);
	return out;
}
