#include "rollback/metrics/patterns.h"

#include <ctype.h>
#include <stdio.h>

#define MAX_VALUE_BYTES 400
/* Of a longer line, only the end is searched. */
#define MAX_MATCHED_LINE_BYTES (64 * KIB)

bool patterns_define(const struct patterns *patterns, const char *name)
{
	for (size_t i = 0; i < patterns->count; i++)
		if (strcmp(patterns->items[i].name, name) == 0)
			return true;
	return false;
}

static int add(struct patterns *patterns, const char *option, struct error *err)
{
	struct pattern *pattern = &patterns->items[patterns->count];
	const char *sign = strchr(option, '=');
	char name[MAX_METRIC_NAME_BYTES + 2], reason[128];
	int code;

	if (!sign)
		return error_set(err, EINVAL, "is not NAME=REGEX");
	snprintf(name, sizeof(name), "%.*s", (int)(sign - option), option);
	if (metrics_check_name(name, err))
		return -1;
	if (patterns_define(patterns, name))
		return error_set(err, EINVAL, "the name is given twice");
	/* In a POSIX expression this is the letter, so it would be missed in every run. */
	for (const char *at = strchr(sign, '\\'); at && at[1]; at = strchr(at + 2, '\\'))
		if (at[1] == 'd')
			return error_set(err, EINVAL, "a POSIX expression has no \\d; write [0-9]");
	code = regcomp(&pattern->regex, sign + 1, REG_EXTENDED | REG_NEWLINE);
	if (code) {
		regerror(code, &pattern->regex, reason, sizeof(reason));
		return error_set(err, EINVAL, "%s", reason);
	}
	memcpy(pattern->name, name, sizeof(pattern->name));
	patterns->count++;
	if (!pattern->regex.re_nsub)
		return error_set(err, EINVAL,
				 "has no group; put the number in one, as in ([0-9.]+)");
	return 0;
}

int patterns_compile(struct patterns *patterns, const struct cli_list *options, struct error *err)
{
	for (size_t i = 0; i < options->count; i++)
		if (add(patterns, options->items[i], err))
			return error_wrap(err, "--metric %s", options->items[i]);
	return 0;
}

void patterns_free(struct patterns *patterns)
{
	while (patterns->count)
		regfree(&patterns->items[--patterns->count].regex);
}

void output_to_text(char *output, size_t length_bytes)
{
	size_t kept = 0;

	for (size_t i = 0; i < length_bytes; i++) {
		if (output[i] == '\r' && i + 1 < length_bytes && output[i + 1] == '\n')
			continue;
		output[kept] = output[i];
		if (output[i] == '\r' || !output[i])
			output[kept] = output[i] ? '\n' : ' ';
		kept++;
	}
	output[kept] = '\0';
}

/* The first group of a match, within the text. */
struct group {
	const char *start, *end;
	bool starts_match, ends_match; /* the expression says nothing of what is on that side */
};

/* The last match in which the group holds anything. */
static bool find_in_line(const regex_t *regex, const char *line, struct group *group)
{
	regmatch_t match[2];
	bool found = false;

	for (const char *at = line; regexec(regex, at, 2, match, at > line ? REG_NOTBOL : 0) == 0;
	     at += match->rm_eo + (match->rm_eo == match->rm_so)) {
		if (match[1].rm_eo > match[1].rm_so) {
			*group = (struct group){ at + match[1].rm_so, at + match[1].rm_eo,
						 match[1].rm_so == match->rm_so,
						 match[1].rm_eo == match->rm_eo };
			found = true;
		}
		if (!at[match->rm_eo])
			break;
	}
	return found;
}

static size_t count_digits(const char *text)
{
	return strspn(text, "0123456789");
}

/* Whether the group took only a part of a number, as ([0-9.]+) does of 1,234, 2e+06 or 12.3k. */
static bool is_cut(const char *line, struct group group)
{
	const char *start = group.start, *next = group.end;

	if (start > line && count_digits(start - 1))
		return true;
	if (group.starts_match && start - line >= 2 && count_digits(start - 2) &&
	    (start[-1] == '.' || (start[-1] == ',' && count_digits(start) == 3)))
		return true;
	if (!group.ends_match || !*next)
		return false;
	if (*next == 'e' || *next == 'E')
		return count_digits(next + 1 + (next[1] == '+' || next[1] == '-'));
	if (*next == '.' || *next == ',')
		return *next == '.' ? count_digits(next + 1) > 0 : count_digits(next + 1) == 3;
	return count_digits(next) || strchr("kKMGT", *next);
}

static void set_value(const struct pattern *pattern, const char *line, struct group group,
		      struct metrics *metrics)
{
	char text[MAX_VALUE_BYTES + 1];
	struct error err;
	double value;

	while (group.start < group.end && isblank((unsigned char)*group.start))
		group.start++;
	while (group.start < group.end && isblank((unsigned char)group.end[-1]))
		group.end--;
	snprintf(text, sizeof(text), "%.*s", (int)(group.end - group.start), group.start);
	if (parse_number(text, &value, &err) || group.end - group.start > MAX_VALUE_BYTES) {
		metrics_warn(metrics, "the metric %s is left out: \"%.40s\" is not a number",
			     pattern->name, text);
		return;
	}
	metrics_set(metrics, pattern->name, value);
	if (is_cut(line, group))
		metrics_warn(
			metrics,
			"--metric %s takes only a part of a number, or leaves off a multiple such as k; see that its expression covers all of it",
			pattern->name);
}

static bool apply(const struct pattern *pattern, const char *text, struct metrics *metrics)
{
	char line[MAX_MATCHED_LINE_BYTES + 1];
	struct group group;

	for (const char *end = text + strlen(text); end > text;) {
		const char *newline = memrchr(text, '\n', (size_t)(end - text));
		const char *start = newline ? newline + 1 : text;
		const size_t length = min_u64((size_t)(end - start), MAX_MATCHED_LINE_BYTES);

		memcpy(line, end - length, length);
		line[length] = '\0';
		if (find_in_line(&pattern->regex, line, &group)) {
			set_value(pattern, line, group, metrics);
			return true;
		}
		end = newline ? newline : text;
	}
	return false;
}

void patterns_apply(const struct patterns *patterns, const char *out, const char *diagnostics,
		    struct metrics *metrics)
{
	for (size_t i = 0; i < patterns->count; i++)
		if (!apply(&patterns->items[i], out, metrics) &&
		    !apply(&patterns->items[i], diagnostics, metrics))
			metrics_warn(metrics,
				     "the metric %s is missing: no line of the output matches it",
				     patterns->items[i].name);
}
