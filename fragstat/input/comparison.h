/* The metrics in a result of `rollback compare`; or of `rollback run`, which has one image. */
#ifndef FRAGSTAT_INPUT_COMPARISON_H
#define FRAGSTAT_INPUT_COMPARISON_H

#include "lib/results/findings.h"
#include "lib/text/metric.h"

#define MAX_COMPARED_IMAGES 32

struct compared_image {
	const char *label;
	struct json_object *json; /* its item of "images" */
	struct json_object *runs;
	double *places; /* of each run in time, from 1 */
	double mean_free_bytes, layout_score;
};

/* All zeros is none. Every pointer but the places leads into @doc. */
struct image_comparison {
	struct json_object *doc;
	struct compared_image *images;
	size_t nr_images, reference;
	const char *metrics[MAX_METRICS];
	size_t nr_metrics;
};

/* Each fills an empty @comparison, which the caller frees in any case. */
int comparison_from_json(struct image_comparison *comparison, const struct json_object *doc,
			 struct error *err);
int comparison_from_runs(struct image_comparison *comparison, const struct json_object *doc,
			 struct error *err);

/* A number that no chart can scale is NAN too. */
struct metric_figures comparison_figures(const struct compared_image *image, const char *metric);

/* NAN also if that run is not counted. */
double comparison_value(const struct compared_image *image, size_t run, const char *metric);

void comparison_free(struct image_comparison *comparison);

#endif
