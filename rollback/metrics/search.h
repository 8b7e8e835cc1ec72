/* Finding an expression's last match in a command's output, in bounded time. */
#ifndef ROLLBACK_METRICS_SEARCH_H
#define ROLLBACK_METRICS_SEARCH_H

#include <regex.h>

#include "rollback/metrics/printed.h"

/* Of a longer line, only the end is searched. */
#define SEARCH_LINE_BYTES (64 * KIB)

struct expression {
	regex_t regex;
	regex_t sieve; /* says in one pass whether a line has a match */
	bool has_sieve;
};

/* @text is a POSIX extended expression with a group. Free it only if this succeeds. */
int expression_compile(struct expression *expression, const char *text, struct error *err);
void expression_free(struct expression *expression);

struct search {
	double patience_seconds, started, processor_started;
	char line[SEARCH_LINE_BYTES + 1];
	struct excerpt group; /* the first one of the match, in @line */
	const char *later;    /* the text after that line */
};

/* The searches that follow get this much of the processor's time between them. */
void search_start(struct search *search, double patience_seconds);

/*
 * Seeks the last match in @text whose group holds anything. Returns 1, 0 if there is none, or -1:
 * with ETIME, or with EINTR if the search is a long one and a stop is asked for.
 */
int search_last(struct search *search, struct expression *expression, const char *text,
		struct error *err);

/*
 * After a match whose number is in @unit: whether a later line, near the end, would have matched
 * but for having another multiple of that unit. Overwrites @search's line.
 */
bool search_passed_over(struct search *search, const struct expression *expression,
			const char *unit);

#endif
