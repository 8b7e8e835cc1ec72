#include "rollback/result/resume.h"

#include <math.h>

#include "lib/text/machine.h"
#include "lib/text/metric.h"

/* What a run's figures depend on. --repeat may grow, and --reference changes only the analysis. */
static const struct aspect of_options[] = {
	{ "command", "the command" },
	{ "prepare", "--prepare" },
	{ "conclude", "--conclude" },
	{ "metric_patterns", "--metric" },
	{ "gaps", "--gaps" },
	{ "mount", "--mount" },
	{ "partition", "--partition" },
	{ "fstrim", "--fstrim" },
	{ "mount_options", "--mount-options" },
	{ "measures_files", "--files" },
	{ "ordering", "--order" },
	{ "seed", "--seed" },
	{ "share_mount", "--share-mount" },
	{ 0 },
};
static const struct aspect of_image[] = {
	{ "label", "the label" },
	{ "digest", "the digest" },
	{ 0 },
};

static const char *shown(struct json_object *value)
{
	return value ? json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE) :
		       "none";
}

static int check_same(const struct json_object *now, const struct json_object *saved,
		      const struct aspect *aspects, struct error *err)
{
	for (const struct aspect *aspect = aspects; aspect->key; aspect++) {
		struct json_object *is = json_member(now, aspect->key);
		struct json_object *was = json_member(saved, aspect->key);

		/* By their spelling, which is the same for a signed number and an unsigned one. */
		if (strcmp(shown(is), shown(was)) != 0)
			return error_set(err, EINVAL, "%s was %.300s, and is %.300s", aspect->title,
					 shown(was), shown(is));
	}
	return 0;
}

static struct json_object *subject_in(struct json_object *saved, const struct result *result,
				      uint32_t image)
{
	return result_is_comparison(result) ? json_item(json_member(saved, "images"), image) :
					      saved;
}

static int check_experiment(const struct result *result, struct json_object *saved,
			    struct error *err)
{
	const bool compares = result_is_comparison(result);
	const size_t nr_images = compares ? json_length(json_member(saved, "images")) : 1;

	if (compares ? document_check(saved, ROLLBACK_COMPARE_FORMAT, ROLLBACK_COMPARE_VERSION,
				      "a result of rollback compare", err) :
		       document_check(saved, ROLLBACK_RUN_FORMAT, ROLLBACK_RUN_VERSION,
				      "a result of rollback run", err))
		return -1;
	if (!json_member(saved, "kernel"))
		return error_set(err, EINVAL, "it does not say how its runs were measured");
	if (nr_images != result->nr_images)
		return error_set(err, EINVAL, "it is of %zu images", nr_images);
	for (uint32_t image = 0; image < result->nr_images; image++)
		if (check_same(result->subjects[image], subject_in(saved, result, image), of_image,
			       err))
			return error_wrap(err, "%s", result_label(result, image));
	return check_same(result->doc, saved, of_options, err);
}

static int check_run(const struct json_object *run, struct error *err)
{
	struct json_object *metrics = json_member(run, "metrics");
	double status;

	if (json_get_double(run, "exit_status", &status, err))
		return -1;
	if (status != 0 && !run_failure(run))
		return error_set(err, EINVAL, "it failed, and key \"failure\" is missing");
	if (!json_object_is_type(metrics, json_type_object))
		return error_set(err, EINVAL, "key \"metrics\" is not an object");
	json_object_object_foreach(metrics, name, value)
		if (isnan(json_number(value)) || strlen(name) > MAX_METRIC_NAME_BYTES)
			return error_set(err, EINVAL, "\"%.80s\" is not a metric and a number",
					 name);
	return 0;
}

/* The image whose next run, by @next, was the earliest; or their count if none is left. */
static uint32_t find_earliest(const struct result *result, struct json_object *const *lists,
			      const size_t *next)
{
	uint32_t earliest = result->nr_images;
	double least = INFINITY;

	for (uint32_t image = 0; image < result->nr_images; image++) {
		const double sequence =
			json_number(json_member(json_item(lists[image], next[image]), "sequence"));

		if (next[image] < json_length(lists[image]) &&
		    (earliest == result->nr_images || sequence < least)) {
			earliest = image;
			least = sequence;
		}
	}
	return earliest;
}

static int adopt_runs(struct result *result, struct json_object *saved, bool keep_failed,
		      size_t *nr_dropped, struct error *err)
{
	struct json_object *lists[CLI_MAX_LIST] = { 0 };
	size_t next[CLI_MAX_LIST] = { 0 };
	uint32_t image;

	for (image = 0; image < result->nr_images; image++) {
		struct json_object *subject = subject_in(saved, result, image);

		if (json_get_array(subject, "runs", &lists[image], err))
			return -1;
		json_put_string(result->subjects[image], "mounted_with",
				json_text(json_member(subject, "mounted_with")));
	}
	while ((image = find_earliest(result, lists, next)) < result->nr_images) {
		struct json_object *run = json_item(lists[image], next[image]++);

		if (check_run(run, err))
			return error_wrap(err, "%s: runs[%zu]", result_label(result, image),
					  next[image] - 1);
		if (json_object_get_boolean(json_member(run, "interrupted")) ||
		    (run_failure(run) && !keep_failed))
			++*nr_dropped;
		else if (result_add_run(result, image, json_object_get(run), err))
			return error_wrap(err, "%s", result_label(result, image));
	}
	return 0;
}

/* @change is how the machine differs, or NULL. */
static void note_resumption(struct result *result, const struct json_object *saved,
			    const char *change, size_t nr_dropped)
{
	struct json_object *list = json_put_array(result->doc, "resumptions"), *latest;
	const struct json_object *earlier = json_member(saved, "resumptions");

	for (size_t i = 0; i < json_length(earlier); i++)
		json_put(list, NULL, json_object_get(json_item(earlier, i)));
	latest = json_put_object(list, NULL);
	json_put_u64(latest, "after_runs", result->nr_runs);
	json_put_u64(latest, "dropped_runs", nr_dropped);
	json_put_string(latest, "change", change);
	for (size_t i = 0; i < json_length(list); i++) {
		change = json_text(json_member(json_item(list, i), "change"));
		if (change)
			json_put_format(result->notices, NULL,
					"the runs are not all from one set-up: on resuming, %s",
					change);
	}
}

/* Such a result has no conditions in its runs, and some of its metrics were worked out wrongly. */
static bool is_of_early_release(const struct json_object *saved)
{
	return !json_member(saved, "processors");
}

/* --prepare may set the device up, so its state now proves nothing; the runs' conditions do. */
static bool runs_show_tuning(const struct json_object *saved)
{
	return json_member(saved, "prepare") && !is_of_early_release(saved);
}

int resume_adopt(struct result *result, struct json_object *saved,
		 const struct resume_options *options, size_t *nr_dropped, struct error *err)
{
	struct error change = { 0 };
	bool changed;

	if (check_experiment(result, saved, err))
		return -1;
	changed = check_same(result->doc, saved, machine_aspects, &change) ||
		  (!runs_show_tuning(saved) &&
		   check_same(result->doc, saved, tuning_aspects, &change));
	if (changed && !options->any_machine)
		return error_set(err, EINVAL, "%s; use --force to mix the runs all the same",
				 change.text);
	if (adopt_runs(result, saved, options->keep_failed, nr_dropped, err))
		return -1;
	if (is_of_early_release(saved) && result->nr_runs &&
	    result->nr_runs < (size_t)result->nr_images * result->nr_rounds) {
		const struct error machine = change;

		error_set(
			&change, 0,
			"%s%sagekit had changed, and its earlier release counted flushes in device.writes and added up the rates of fio's jobs",
			changed ? machine.text : "", changed ? "; " : "");
		changed = true;
	}
	note_resumption(result, saved, changed ? change.text : NULL, *nr_dropped);
	return 0;
}
