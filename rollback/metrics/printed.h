/* A number as programs print it for people: 72,4 MB/s, 1,234,567, 1.2e+06, -3.5, 12.3k. */
#ifndef ROLLBACK_METRICS_PRINTED_H
#define ROLLBACK_METRICS_PRINTED_H

#include "rollback/metrics/units.h"

/* The part of a line that an expression's group took. */
struct excerpt {
	const char *line, *start, *end;
	/* Whether the expression would take any character on that side, so the number may go on. */
	bool open_before, open_after;
};

struct printed {
	double value;
	char unit[MAX_UNIT_BYTES + 1]; /* the word after it, or a unit in brackets before it */
	const char *doubt; /* NULL, or why the user should look; it follows "--metric NAME " */
};

/* Reads the whole number that @excerpt is, or is a part of. Returns false if it is none. */
bool printed_read(struct printed *printed, struct excerpt excerpt);

/* Copies the word at @at, after any blanks, and returns its end. */
const char *printed_unit(char unit[MAX_UNIT_BYTES + 1], const char *at);

#endif
