#include "rollback/result/surroundings.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "lib/results/conditions.h"
#include "lib/results/load.h"
#include "rollback/stats/summary.h"

/* A run's place in the result's list. */
static const struct json_object *conditions_at(const struct result *result, size_t index)
{
	const struct json_object *run = result->runs[index];

	return run_failure(run) ? NULL : json_member(run, "conditions");
}

static double sequence_at(const struct result *result, size_t index)
{
	return json_number(json_member(result->runs[index], "sequence"));
}

static void warn_of_difference(const struct result *result, const struct condition *condition,
			       size_t a, size_t b, struct json_object *warnings)
{
	const bool labelled = result_is_comparison(result);
	const uint32_t nr_rounds = result->nr_rounds;

	json_put_format(
		warnings, NULL,
		"the runs are not all from one set-up: %s was %s in run %zu%s%s, and %s in run %zu%s%s",
		condition->title, condition_in(conditions_at(result, a), condition).text,
		a % nr_rounds + 1, labelled ? " of " : "",
		labelled ? result_label(result, (uint32_t)(a / nr_rounds)) : "",
		condition_in(conditions_at(result, b), condition).text, b % nr_rounds + 1,
		labelled ? " of " : "",
		labelled ? result_label(result, (uint32_t)(b / nr_rounds)) : "");
}

/* Over the runs from @start up to @end. */
static void sum_up(const struct result *result, const struct condition *condition, size_t start,
		   size_t end, struct json_object *to, struct json_object *warnings)
{
	size_t first = end, latest = end, odd = end;

	for (size_t i = start; i < end; i++) {
		const struct json_object *own = json_member(result->runs[i], "conditions");

		if (!json_member(own, condition->key))
			continue;
		if (latest == end || sequence_at(result, i) > sequence_at(result, latest))
			latest = i;
		if (first == end && conditions_at(result, i))
			first = i;
		if (odd == end && first < end &&
		    condition_differs(conditions_at(result, first), conditions_at(result, i),
				      condition))
			odd = i;
	}
	if (latest < end)
		json_put(to, condition->key,
			 json_object_get(json_member(
				 json_member(result->runs[latest], "conditions"), condition->key)));
	if (odd < end)
		warn_of_difference(result, condition, first, odd, warnings);
}

static int warn_of_load(const struct result *result, struct json_object *warnings,
			struct error *err)
{
	const size_t count = (size_t)result->nr_images * result->nr_rounds;
	double *tasks = calloc(count + 1, sizeof(*tasks));
	struct load_warning warning;
	struct summary summary;
	int ret;

	if (!tasks)
		return error_no_memory(err);
	for (size_t i = 0; i < count; i++)
		tasks[i] = json_number(json_member(result->runs[i], "other_tasks"));
	ret = summarise(&summary, tasks, count, err);
	free(tasks);
	if (ret || !result->nr_runs)
		return ret;
	warning = load_warning((struct load){ json_number(json_member(result->doc, "load_average")),
					      floor(summary.median) },
			       load_processors());
	if (*warning.text)
		json_put_string(warnings, NULL, warning.text);
	return 0;
}

int surroundings_sum_up(struct result *result, struct json_object *warnings, struct error *err)
{
	const size_t nr_rounds = result->nr_rounds;

	for (const struct condition *condition = conditions; condition->key; condition++) {
		if (condition->attribute)
			sum_up(result, condition, 0, result->nr_images * nr_rounds, result->doc,
			       warnings);
		/* Two file systems may well be mounted otherwise. */
		for (uint32_t i = 0; !condition->attribute && i < result->nr_images; i++)
			sum_up(result, condition, i * nr_rounds, (i + 1) * nr_rounds,
			       result->subjects[i], warnings);
	}
	return warn_of_load(result, warnings, err);
}
