#include "rollback/metrics/search.h"

#include <math.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/stop.h"

/*
 * The C library tries each start in turn, and may read to the line's end from each. So it gets only
 * a few starts at a time, and a long line goes through the sieve first.
 */
#define STARTS_AT_ONCE 64
#define LONG_LINE_BYTES 32
/* Of the output's end, in which search_passed_over() tries each number. */
#define LAST_BYTES (4 * KIB)
/* A stop lets a quick search finish, so that a run which is over keeps its metrics. */
#define QUICK_SECONDS 0.2

/* The group that the sieve adds would renumber back-references, and a lone ) would end it. */
static bool compile_sieve(regex_t *sieve, const char *text)
{
	char *anchored;
	bool compiled;
	int depth = 0;

	for (const char *at = text; *at; at++) {
		if (*at == '\\' && at[1] && strchr("123456789", *++at))
			return false;
		if (at == text || at[-1] != '\\')
			depth += (*at == '(') - (*at == ')');
		if (depth < 0)
			return false;
	}
	if (asprintf(&anchored, "^.*(%s)", text) < 0)
		return false;
	compiled = regcomp(sieve, anchored, REG_EXTENDED | REG_NOSUB) == 0;
	free(anchored);
	return compiled;
}

int expression_compile(struct expression *expression, const char *text, struct error *err)
{
	char reason[128];
	int code;

	/* In a POSIX expression this is the letter, so it would be missed in every run. */
	for (const char *at = strchr(text, '\\'); at && at[1]; at = strchr(at + 2, '\\'))
		if (at[1] == 'd')
			return error_set(err, EINVAL, "a POSIX expression has no \\d; write [0-9]");
	code = regcomp(&expression->regex, text, REG_EXTENDED);
	if (code) {
		regerror(code, &expression->regex, reason, sizeof(reason));
		return error_set(err, EINVAL, "%s", reason);
	}
	if (!expression->regex.re_nsub) {
		regfree(&expression->regex);
		return error_set(err, EINVAL,
				 "has no group; put the number in one, as in ([0-9.]+)");
	}
	expression->regex.regs_allocated = REGS_FIXED;
	expression->has_sieve = compile_sieve(&expression->sieve, text);
	return 0;
}

void expression_free(struct expression *expression)
{
	regfree(&expression->regex);
	if (expression->has_sieve)
		regfree(&expression->sieve);
}

/* Of the match, and of its first group. */
struct match {
	regoff_t starts[2], ends[2];
};

static bool match_from(regex_t *regex, const char *line, regoff_t length, regoff_t first,
		       regoff_t nr_starts, struct match *match)
{
	struct re_registers registers = { 2, match->starts, match->ends };

	return re_search(regex, line, length, first, nr_starts - 1, &registers) >= 0;
}

/* Whether the match would be the same with another character at @offset. */
static bool takes_any(regex_t *regex, char *line, regoff_t length, const struct match *match,
		      regoff_t offset)
{
	struct match again;
	char original;
	bool same;

	if (offset < match->starts[0] || offset >= match->ends[0])
		return true;
	original = line[offset];
	if ((unsigned char)original >= 0x80)
		return true;
	line[offset] = '\1';
	same = match_from(regex, line, length, match->starts[0], 1, &again) &&
	       again.starts[1] == match->starts[1] && again.ends[1] == match->ends[1];
	line[offset] = original;
	return same;
}

static double processor_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void search_start(struct search *search, double patience_seconds)
{
	search->patience_seconds = patience_seconds;
	search->started = clock_seconds();
	search->processor_started = processor_seconds();
}

/* By the processor's time, so that a busy machine loses no metric; but the clock is cheaper. */
static int check_patience(const struct search *search, struct error *err)
{
	const double seconds = clock_seconds() - search->started;

	if (seconds > search->patience_seconds &&
	    processor_seconds() - search->processor_started > search->patience_seconds)
		return error_set(err, ETIME, "the search took over %.0f s",
				 search->patience_seconds);
	return seconds > QUICK_SECONDS ? stop_check(err) : 0;
}

/* The sieve's dot matches no byte that is not of a character. */
static bool sieve_refuses(const struct expression *expression, const char *line)
{
	return expression->has_sieve && mbstowcs(NULL, line, 0) != (size_t)-1 &&
	       regexec(&expression->sieve, line, 0, NULL, 0) == REG_NOMATCH;
}

static int search_line(struct search *search, struct expression *expression, regoff_t length,
		       struct error *err)
{
	regex_t *regex = &expression->regex;
	struct match match, last = { 0 };
	char *line = search->line;

	if (length >= LONG_LINE_BYTES && sieve_refuses(expression, line))
		return check_patience(search, err);
	for (regoff_t at = 0; at < length;) {
		const bool found = match_from(regex, line, length, at, STARTS_AT_ONCE, &match);

		if (found && match.ends[1] > match.starts[1])
			last = match;
		at = found ? match.ends[0] + (match.ends[0] == match.starts[0]) :
			     at + STARTS_AT_ONCE;
		if (check_patience(search, err))
			return -1;
	}
	if (!last.ends[1])
		return 0;
	search->group = (struct excerpt){ line, line + last.starts[1], line + last.ends[1],
					  takes_any(regex, line, length, &last, last.starts[1] - 1),
					  takes_any(regex, line, length, &last, last.ends[1]) };
	return 1;
}

int search_last(struct search *search, struct expression *expression, const char *text,
		struct error *err)
{
	int found = 0;

	for (const char *end = text + strlen(text); end > text && !found;) {
		const char *newline = memrchr(text, '\n', (size_t)(end - text));
		const char *start = newline ? newline + 1 : text;
		const size_t length = min_u64((size_t)(end - start), SEARCH_LINE_BYTES);

		*(char *)mempcpy(search->line, end - length, length) = '\0';
		search->later = end;
		if (length)
			found = search_line(search, expression, (regoff_t)length, err);
		end = newline ? newline : text;
	}
	return found;
}

bool search_passed_over(struct search *search, const struct expression *expression,
			const char *unit)
{
	const size_t later_bytes = strlen(search->later);
	const char *line = search->later + later_bytes - min_u64(later_bytes, LAST_BYTES);
	struct error ignored;

	for (const char *at = line; *at; at++) {
		char other[MAX_UNIT_BYTES + 1];
		const char *rest;

		if (*at == '\n')
			line = at + 1;
		if (*at < '0' || *at > '9')
			continue;
		rest = printed_unit(other, at + 1);
		if (strcmp(other, unit) == 0 || isnan(unit_ratio(other, unit)))
			continue;
		snprintf(search->line, sizeof(search->line), "%.*s%s%.*s",
			 (int)(rest - strlen(other) - line), line, unit, (int)strcspn(rest, "\n"),
			 rest);
		if (regexec(&expression->regex, search->line, 0, NULL, 0) == 0)
			return true;
		if (check_patience(search, &ignored))
			break;
	}
	return false;
}
