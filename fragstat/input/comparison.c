#include "fragstat/input/comparison.h"

#include <stdlib.h>

#include "fragstat/input/runs.h"

/* A number that any chart can scale, or NAN. */
static double drawable(double number)
{
	return fabs(number) <= 0x1p63 ? number : NAN;
}

static int check_numbers(const struct json_object *object, const char *name, struct error *err)
{
	if (!object)
		return 0;
	if (!json_object_is_type(object, json_type_object))
		return error_set(err, EINVAL, "key \"%s\" is not an object", name);
	json_object_object_foreach(object, key, value)
		if (value && isnan(json_number(value)))
			return error_set(err, EINVAL, "key \"%s\" of \"%s\" is not a number", key,
					 name);
	return 0;
}

static int check_ratio(const struct compared_image *image, const char *metric, struct error *err)
{
	const struct metric_figures figures = comparison_figures(image, metric);

	if (check_numbers(json_member(json_member(image->json, "ratios"), metric), metric, err))
		return -1;
	if (figures.low > figures.ratio || figures.ratio > figures.high)
		return error_set(err, EINVAL, "the ratio of \"%s\" lies outside its interval",
				 metric);
	return 0;
}

static int add_metric(struct image_comparison *comparison, const char *name, struct error *err)
{
	for (size_t i = 0; i < comparison->nr_metrics; i++)
		if (strcmp(comparison->metrics[i], name) == 0)
			return 0;
	if (comparison->nr_metrics == MAX_METRICS)
		return error_set(err, E2BIG, "there are more metrics than the limit of %d",
				 MAX_METRICS);
	comparison->metrics[comparison->nr_metrics++] = name;
	return 0;
}

static int read_summary(struct image_comparison *comparison, const struct compared_image *image,
			struct error *err)
{
	const struct json_object *summary = json_member(image->json, "summary");

	if (!json_object_is_type(summary, json_type_object))
		return error_set(err, EINVAL, "key \"summary\" is missing, or is not an object");
	json_object_object_foreach(summary, name, figures)
		if (check_numbers(figures, name, err) || check_ratio(image, name, err) ||
		    add_metric(comparison, name, err))
			return -1;
	return 0;
}

static int read_image(struct image_comparison *comparison, struct json_object *json,
		      struct error *err)
{
	struct compared_image *image = &comparison->images[comparison->nr_images++];
	const struct json_object *first;

	image->json = json;
	if (json_get_string(json, "label", &image->label, err) ||
	    json_get_array(json, "runs", &image->runs, err))
		return -1;
	if (json_length(image->runs) > MAX_RUNS)
		return error_set(err, E2BIG, "there are more runs than the limit of %d", MAX_RUNS);
	image->places = calloc(json_length(image->runs) + 1, sizeof(*image->places));
	if (!image->places)
		return error_no_memory(err);
	for (size_t i = 0; i < json_length(image->runs); i++) {
		image->places[i] = (double)i + 1;
		if (check_numbers(json_member(json_item(image->runs, i), "metrics"), "metrics",
				  err))
			return error_wrap(err, "runs[%zu]", i);
	}
	first = json_item(image->runs, 0);
	image->mean_free_bytes = drawable(json_number(json_find(first, "free_before.mean")));
	image->layout_score = drawable(json_number(json_find(first, "files_before.layout_score")));
	return read_summary(comparison, image, err);
}

/* The count if there is none. */
static size_t find_image(const struct image_comparison *comparison, struct json_object *label)
{
	size_t index = 0;

	while (index < comparison->nr_images &&
	       !json_text_is(label, comparison->images[index].label))
		index++;
	return index;
}

static int read_order(struct image_comparison *comparison, struct error *err)
{
	size_t seen[MAX_COMPARED_IMAGES + 1] = { 0 };
	struct json_object *order;
	bool agrees = true;

	if (json_get_array(comparison->doc, "order", &order, err))
		return -1;
	for (size_t i = 0; i < json_length(order) && agrees; i++) {
		const size_t index = find_image(comparison, json_item(order, i));

		agrees = index < comparison->nr_images &&
			 seen[index] < json_length(comparison->images[index].runs);
		if (agrees)
			comparison->images[index].places[seen[index]++] = (double)i + 1;
	}
	for (size_t i = 0; i < comparison->nr_images; i++)
		agrees = agrees && seen[i] == json_length(comparison->images[i].runs);
	if (!agrees)
		return error_set(err, EINVAL, "key \"order\" does not agree with the images' runs");
	return json_length(order) ? 0 : error_set(err, EINVAL, "holds no runs");
}

/* The reader of the file owns @doc, but its members can be shared. */
static int begin(struct image_comparison *comparison, const struct json_object *doc,
		 size_t nr_images, struct error *err)
{
	const struct json_object *names = json_member(doc, "metric_names");

	comparison->doc = json_object_new_object();
	comparison->images = calloc(nr_images, sizeof(*comparison->images));
	if (!comparison->doc || !comparison->images)
		return error_no_memory(err);
	json_object_object_foreach(doc, key, value)
		json_put(comparison->doc, key, json_object_get(value));
	/* Their order, which a tool that sorts keys takes from the summaries. */
	for (size_t i = 0; i < json_length(names); i++)
		if (json_text(json_item(names, i)) &&
		    add_metric(comparison, json_text(json_item(names, i)), err))
			return -1;
	return 0;
}

int comparison_from_json(struct image_comparison *comparison, const struct json_object *doc,
			 struct error *err)
{
	struct json_object *images;

	if (json_get_array(doc, "images", &images, err))
		return -1;
	if (json_length(images) < 2 || json_length(images) > MAX_COMPARED_IMAGES)
		return error_set(err, EINVAL, "holds %zu images; it must be from 2 to %d",
				 json_length(images), MAX_COMPARED_IMAGES);
	if (begin(comparison, doc, json_length(images), err))
		return -1;
	for (size_t i = 0; i < json_length(images); i++)
		if (read_image(comparison, json_item(images, i), err))
			return error_wrap(err, "images[%zu]", i);
	comparison->reference = find_image(comparison, json_member(doc, "reference"));
	if (comparison->reference == comparison->nr_images)
		return error_set(err, EINVAL, "key \"reference\" names no image");
	/* Earlier releases stored sentences that were surer than their runs. */
	findings_put(comparison->doc);
	return read_order(comparison, err);
}

int comparison_from_runs(struct image_comparison *comparison, const struct json_object *doc,
			 struct error *err)
{
	if (!json_member(doc, "summary"))
		return 0;
	return begin(comparison, doc, 1, err) ? -1 : read_image(comparison, comparison->doc, err);
}

struct metric_figures comparison_figures(const struct compared_image *image, const char *metric)
{
	struct metric_figures f = metric_figures_of(image->json, metric);
	double *const numbers[] = { &f.count, &f.mean,	&f.stddev, &f.median, &f.min,
				    &f.max,   &f.ratio, &f.low,	   &f.high };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		*numbers[i] = drawable(*numbers[i]);
	return f;
}

double comparison_value(const struct compared_image *image, size_t run, const char *metric)
{
	const struct json_object *item = json_item(image->runs, run);

	return run_has_failed(item) ?
		       NAN :
		       drawable(json_number(json_member(json_member(item, "metrics"), metric)));
}

void comparison_free(struct image_comparison *comparison)
{
	for (size_t i = 0; i < comparison->nr_images; i++)
		free(comparison->images[i].places);
	free(comparison->images);
	json_object_put(comparison->doc);
	*comparison = (struct image_comparison){ 0 };
}
