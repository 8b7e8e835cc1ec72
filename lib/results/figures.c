#include "lib/results/figures.h"

struct metric_figures metric_figures_of(const struct json_object *image, const char *metric)
{
	const struct json_object *summary = json_member(json_member(image, "summary"), metric);
	const struct json_object *ratio = json_member(json_member(image, "ratios"), metric);

	return (struct metric_figures){
		.count = json_number(json_member(summary, "count")),
		.mean = json_number(json_member(summary, "mean")),
		.stddev = json_number(json_member(summary, "stddev")),
		.median = json_number(json_member(summary, "median")),
		.min = json_number(json_member(summary, "min")),
		.max = json_number(json_member(summary, "max")),
		.ratio = json_number(json_member(ratio, "value")),
		.low = json_number(json_member(ratio, "low")),
		.high = json_number(json_member(ratio, "high")),
		.nr_rounds = json_number(json_member(ratio, "rounds")),
	};
}
