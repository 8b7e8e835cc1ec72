#include "rollback/metrics/patterns.h"

#include <stdio.h>

/* For each expression, in each run. */
#define PATIENCE_SECONDS 10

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
	char name[MAX_METRIC_NAME_BYTES + 2];

	if (!sign)
		return error_set(err, EINVAL, "is not NAME=REGEX");
	snprintf(name, sizeof(name), "%.*s", (int)(sign - option), option);
	if (metrics_check_name(name, err))
		return -1;
	if (patterns_define(patterns, name))
		return error_set(err, EINVAL, "the name is given twice");
	if (expression_compile(&pattern->expression, sign + 1, err))
		return -1;
	memcpy(pattern->name, name, sizeof(pattern->name));
	patterns->count++;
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
		expression_free(&patterns->items[--patterns->count].expression);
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

static void set_value(const struct pattern *pattern, struct search *search, struct metrics *metrics)
{
	const struct excerpt group = search->group;
	const char *name = pattern->name;
	struct printed printed;

	if (!printed_read(&printed, group)) {
		metrics_warn(metrics, "the metric %s is left out: \"%.*s\" is not a number", name,
			     (int)min_u64((size_t)(group.end - group.start), 40), group.start);
		return;
	}
	metrics_set(metrics, name, printed.value);
	if (json_member(metrics->values, name))
		json_put_string(metrics->units, name, printed.unit);
	if (printed.doubt)
		metrics_warn(metrics, "--metric %s %s", name, printed.doubt);
	if (unit_is_known(printed.unit) &&
	    search_passed_over(search, &pattern->expression, printed.unit))
		metrics_warn(
			metrics,
			"--metric %s passes over a later line whose number is not in %s; let its expression take any multiple, as [kMG]?B/s does",
			name, printed.unit);
}

/* Returns false if it was asked to stop. */
static bool apply(struct pattern *pattern, const char *out, const char *diagnostics,
		  struct metrics *metrics)
{
	struct search search;
	struct error err;
	int found;

	search_start(&search, PATIENCE_SECONDS);
	found = search_last(&search, &pattern->expression, out, &err);
	if (!found)
		found = search_last(&search, &pattern->expression, diagnostics, &err);
	if (found > 0)
		set_value(pattern, &search, metrics);
	else if (!found)
		metrics_warn(metrics, "the metric %s is missing: no line of the output matches it",
			     pattern->name);
	else if (err.code == ETIME)
		metrics_warn(
			metrics,
			"the metric %s is missing: %s; begin its expression with ^ or a word, or have the command print less",
			pattern->name, err.text);
	return found >= 0 || err.code != EINTR;
}

bool patterns_apply(struct patterns *patterns, const char *out, const char *diagnostics,
		    struct metrics *metrics)
{
	for (size_t i = 0; i < patterns->count; i++)
		if (!apply(&patterns->items[i], out, diagnostics, metrics))
			return false;
	return true;
}
