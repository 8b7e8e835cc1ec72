/* Numbers, sizes, shares and times as people write them. Errors quote the text, not its source. */
#ifndef LIB_TEXT_UNITS_H
#define LIB_TEXT_UNITS_H

#include "lib/base/error.h"

/* Decimal digits only. */
int parse_count(const char *text, uint64_t *count, struct error *err);

/* A finite decimal number, with a point whatever the locale. */
int parse_number(const char *text, double *number, struct error *err);

/* 4096, 4G, 4GiB, 4g, 1.5G; 4GB is decimal. Under 2^63. */
int parse_size(const char *text, uint64_t *bytes, struct error *err);

/* 70%, 70 or 0.7, as a fraction of 1. A bare number up to 1 is a fraction. */
int parse_share(const char *text, double *share, struct error *err);

/* 90, 90s, 250ms, 10m, 2h, 1d. */
int parse_duration(const char *text, double *seconds, struct error *err);

/* Returned by value, so that it can stand in a printf: format_size(n).text */
struct short_text {
	char text[32];
};

/* "512 B", "4 KiB", "1.50 GiB". */
struct short_text format_size(uint64_t bytes);

/* "1,234,567". */
struct short_text format_count(uint64_t count);

/* "12.3 ms", "4.56 s", "7m 08s", "1h 05m". */
struct short_text format_duration(double seconds);

#endif
