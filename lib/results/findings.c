#include "lib/results/findings.h"

#include <math.h>

#include "lib/text/metric.h"

struct finding {
	const char *metric, *own, *reference; /* the last two are labels */
	struct metric_figures figures;
	bool is_positive; /* every value of both images is */
	struct verdict verdict;
};

struct phrase {
	char text[200];
};

/* Where the 95% interval would mislead by itself, the joint one follows it. */
static struct phrase word_interval(const struct finding *finding)
{
	const struct metric_figures *figures = &finding->figures;
	const struct verdict *verdict = &finding->verdict;
	struct phrase out;
	const size_t used =
		(size_t)snprintf(out.text, sizeof(out.text), "ratio %s, 95%% interval %s to %s",
				 format_ratio(figures->ratio).text, format_ratio(figures->low).text,
				 format_ratio(figures->high).text);

	if (!isnan(verdict->low) && verdict->kind != verdict_at_face_value(figures))
		snprintf(out.text + used, sizeof(out.text) - used,
			 "; at the confidence that a finding needs, %s to %s",
			 format_ratio(verdict->low).text, format_ratio(verdict->high).text);
	return out;
}

static struct short_text format_rounds(double nr_rounds)
{
	return format_count((uint64_t)fmin(nr_rounds, 1e18));
}

static struct phrase word_advice(const struct verdict *verdict)
{
	struct phrase out;

	if (isnan(verdict->rounds_for_ratio))
		snprintf(out.text, sizeof(out.text), "About %s rounds would tell to within %d%%",
			 format_rounds(verdict->rounds_for_alike).text, ALIKE_PERCENT);
	else if (verdict->rounds_for_ratio == verdict->rounds_for_alike)
		snprintf(out.text, sizeof(out.text), "About %s rounds would tell",
			 format_rounds(verdict->rounds_for_ratio).text);
	else
		snprintf(
			out.text, sizeof(out.text),
			"About %s rounds would show a difference of that size, and about %s would tell to within %d%%",
			format_rounds(verdict->rounds_for_ratio).text,
			format_rounds(verdict->rounds_for_alike).text, ALIKE_PERCENT);
	return out;
}

static void put_sentence(struct json_object *list, const struct finding *finding)
{
	const char *metric = finding->metric, *own = finding->own, *reference = finding->reference;
	const struct verdict *verdict = &finding->verdict;
	const double percent = fabs(100 * (finding->figures.ratio - 1));
	const struct short_text ratio = format_ratio(finding->figures.ratio);

	if (verdict->kind == VERDICT_ALIKE)
		json_put_format(list, NULL, "%s: %s and %s are %s (%s).", metric, own, reference,
				ALIKE_WORDS, word_interval(finding).text);
	else if (verdict->kind != VERDICT_UNDECIDED)
		json_put_format(list, NULL, "%s: %.*f%% %s on %s than on %s (%s).", metric,
				(percent < 9.95) + (percent < 0.95), percent,
				verdict_names[verdict->kind], own, reference,
				word_interval(finding).text);
	else if (!isnan(verdict->rounds_for_alike))
		json_put_format(list, NULL,
				"%s: these runs %scannot tell whether %s differs from %s (%s). %s.",
				metric, isnan(verdict->low) ? "are too few, and " : "", own,
				reference, word_interval(finding).text, word_advice(verdict).text);
	else if (finding->is_positive)
		json_put_format(
			list, NULL,
			"%s: the ratio of %s to %s is %s, with no interval. These runs cannot tell whether they differ: that takes %.0f rounds or more.",
			metric, own, reference, ratio.text, verdict->least_rounds);
	else
		json_put_format(
			list, NULL,
			"%s: the ratio of %s to %s is %s, with no interval: that takes values above 0.",
			metric, own, reference, ratio.text);
}

static void put_verdict(struct json_object *item, const struct verdict *verdict)
{
	json_put_string(item, "verdict", verdict_names[verdict->kind]);
	json_put_double(item, "low", verdict->low);
	json_put_double(item, "high", verdict->high);
	json_put_double(item, "rounds_for_ratio", verdict->rounds_for_ratio);
	json_put_double(item, "rounds_for_alike", verdict->rounds_for_alike);
}

static const char *label_of(const struct json_object *image)
{
	const char *label = json_text(json_member(image, "label"));

	return label ? label : "";
}

struct comparison {
	const struct json_object *images, *reference;
	size_t nr_headlines; /* ratios of headline metrics, over all the other images */
	struct json_object *findings;
};

static void count_headlines(struct comparison *self, const char *metric)
{
	for (size_t i = 0; i < json_length(self->images); i++) {
		const struct json_object *image = json_item(self->images, i);

		self->nr_headlines += image != self->reference && metric_is_headline(metric) &&
				      !isnan(metric_figures_of(image, metric).ratio);
	}
}

static void judge_metric(const struct comparison *self, const char *metric)
{
	const bool is_headline = metric_is_headline(metric);
	const double reference_min = metric_figures_of(self->reference, metric).min;

	for (size_t i = 0; i < json_length(self->images); i++) {
		const struct json_object *image = json_item(self->images, i);
		struct finding finding = { metric, label_of(image), label_of(self->reference),
					   .figures = metric_figures_of(image, metric) };

		if (image == self->reference || isnan(finding.figures.ratio))
			continue;
		finding.is_positive = finding.figures.min > 0 && reference_min > 0;
		finding.verdict =
			verdict_of(&finding.figures, is_headline ? self->nr_headlines : 1);
		put_verdict(json_put_object(json_member(image, "verdicts"), metric),
			    &finding.verdict);
		if (is_headline)
			put_sentence(self->findings, &finding);
	}
}

void findings_put(struct json_object *doc)
{
	struct comparison self = { json_member(doc, "images"),
				   .findings = json_put_array(doc, "findings") };
	const struct json_object *summary;

	for (size_t i = 0; i < json_length(self.images); i++) {
		struct json_object *image = json_item(self.images, i);

		json_put_object(image, "verdicts");
		if (!self.reference && json_text_is(json_member(doc, "reference"), label_of(image)))
			self.reference = image;
	}
	/* Only a metric that the reference has can have a ratio. */
	summary = json_member(self.reference, "summary");
	if (!json_object_is_type(summary, json_type_object))
		return;
	json_object_object_foreach(summary, counted, figures)
		if (figures)
			count_headlines(&self, counted);
	json_object_object_foreach(summary, metric, same_figures)
		if (same_figures)
			judge_metric(&self, metric);
	if (json_text_is(json_member(doc, "ordering"), "blocked") && json_length(self.findings))
		json_put_string(
			self.findings, NULL,
			"The images ran one after another, so a drift of the machine would pass for a difference between them.");
}

enum verdict_kind findings_verdict(const struct json_object *image, const char *metric)
{
	struct json_object *name =
		json_member(json_member(json_member(image, "verdicts"), metric), "verdict");

	for (enum verdict_kind kind = 0; kind < NR_VERDICT_KINDS; kind++)
		if (json_text_is(name, verdict_names[kind]))
			return kind;
	return VERDICT_UNDECIDED;
}

const char *findings_verdict_words(const struct json_object *image, const char *metric)
{
	const enum verdict_kind kind = findings_verdict(image, metric);

	if (kind == VERDICT_UNDECIDED)
		return "cannot tell";
	return kind == VERDICT_ALIKE ? ALIKE_WORDS : verdict_names[kind];
}
