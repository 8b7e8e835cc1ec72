#include "rollback/result/findings.h"

#include <math.h>

#include "lib/text/metric.h"
#include "rollback/result/analysis.h"

/* Such as "23% ± 2 higher". The margin is the longer side of the interval, rounded up. */
static void word_change(char *text, size_t size_bytes, const struct figures *figures)
{
	const double change = 100 * (figures->ratio - 1);
	const double margin = 100 * (figures->high - figures->ratio);
	const int decimals = fabs(change) < 0.95 ? 2 : fabs(change) < 9.95 || margin < 0.95;
	const double scale = pow(10, decimals);

	snprintf(text, size_bytes, "%.*f%% ± %.*f %s", decimals, fabs(change), decimals,
		 ceil(margin * scale - 1e-6) / scale + 0.0, change > 0 ? "higher" : "lower");
}

static void put_finding(const struct result *result, uint32_t image, const char *metric,
			struct json_object *findings)
{
	const char *own = result_label(result, image);
	const char *reference = result_label(result, result->reference);
	const struct figures figures = figures_of(result, image, metric);
	const struct short_text ratio = format_ratio(figures.ratio),
				low = format_ratio(figures.low), high = format_ratio(figures.high);
	const bool has_logarithms =
		figures.min > 0 && figures_of(result, result->reference, metric).min > 0;
	char change[128];

	if (isnan(figures.ratio))
		return;
	if (isnan(figures.low) || isnan(figures.high)) {
		json_put_format(findings, NULL,
				"%s: the ratio of %s to %s is %s, with no interval: that takes %s.",
				metric, own, reference, ratio.text,
				has_logarithms ? "two rounds or more" : "values above 0");
	} else if (figures_include_one(&figures)) {
		json_put_format(
			findings, NULL,
			"%s: no difference between %s and %s is shown, since the interval includes 1 (ratio %s, 95%% interval %s to %s).",
			metric, own, reference, ratio.text, low.text, high.text);
	} else {
		word_change(change, sizeof(change), &figures);
		json_put_format(findings, NULL,
				"%s: %s on %s than on %s (ratio %s, 95%% interval %s to %s).",
				metric, change, own, reference, ratio.text, low.text, high.text);
	}
}

void findings_put(const struct result *result)
{
	struct json_object *findings = json_put_array(result->doc, "findings");

	for (size_t i = 0; metric_at(result, i); i++)
		for (uint32_t image = 0; image < result->nr_images; image++)
			if (image != result->reference && metric_is_headline(metric_at(result, i)))
				put_finding(result, image, metric_at(result, i), findings);
	if (!result->is_paired && json_length(findings))
		json_put_string(
			findings, NULL,
			"The images ran one after another, so a drift of the machine would pass for a difference between them.");
}
