#include "fragstat/input/timeline.h"

#include <stdlib.h>

#include "fragstat/input/values.h"
#include "lib/base/array.h"
#include "lib/text/jsonio.h"

const struct sample_measure_info sample_measures[NR_SAMPLE_MEASURES] = {
	{ "ops", UNIT_COUNT },
	{ "seconds", UNIT_SECONDS },
	{ "overwrites", UNIT_NUMBER },
	{ "fullness", UNIT_SHARE },
	{ "free_extents", UNIT_COUNT },
	{ "free_mean", UNIT_BYTES },
	{ "aligned_2m_share", UNIT_SHARE },
	{ "grep_seconds_per_gib", UNIT_SECONDS },
	{ "unaged_grep_seconds_per_gib", UNIT_SECONDS },
	{ "read_at_ops", UNIT_COUNT },
};

static int find_op_kind(struct timeline *timeline, const char *name, size_t *kind,
			struct error *err)
{
	size_t *sorted = timeline->sorted_kinds, at;

	for (*kind = 0; *kind < timeline->nr_op_kinds; ++*kind)
		if (strcmp(timeline->op_kinds[*kind], name) == 0)
			return 0;
	if (latency_check_kind(name, *kind, err))
		return -1;
	snprintf(timeline->op_kinds[*kind], sizeof(*timeline->op_kinds), "%s", name);
	for (at = timeline->nr_op_kinds++;
	     at && strcmp(timeline->op_kinds[sorted[at - 1]], name) > 0; at--)
		sorted[at] = sorted[at - 1];
	sorted[at] = *kind;
	return 0;
}

static int read_op_kind(struct timeline *timeline, struct sample *sample, const char *name,
			const struct json_object *figures, struct error *err)
{
	double values[NR_LATENCY_MEASURES];
	size_t kind;

	if (latency_from_json(values, figures, err))
		return -1;
	/* No operations have no latency, rather than one of 0. */
	if (values[LATENCY_COUNT] == 0)
		return 0;
	if (find_op_kind(timeline, name, &kind, err))
		return -1;
	memcpy(sample->latency[kind], values, sizeof(values));
	return 0;
}

static int read_rounds(struct timeline *timeline, const struct json_object *line, struct error *err)
{
	struct json_object *rounds;

	if (!json_find(line, "rounds"))
		return 0;
	if (json_get_array(line, "rounds", &rounds, err))
		return -1;
	for (size_t i = 0; i < json_object_array_length(rounds); i++) {
		const struct json_object *json = json_object_array_get_idx(rounds, i);
		struct timed_round round;

		if (timeline->nr_rounds == MAX_ROUNDS)
			return error_set(err, E2BIG, "there are more rounds than the limit of %d",
					 MAX_ROUNDS);
		if (get_amount(json, "round", &round.number, err) ||
		    get_amount(json, "bytes", &round.bytes, err) ||
		    get_amount(json, "seconds", &round.seconds, err))
			return error_wrap(err, "item %zu of rounds", i + 1);
		if (array_reserve(timeline->rounds, timeline->round_capacity,
				  timeline->nr_rounds + 1, err))
			return -1;
		timeline->rounds[timeline->nr_rounds++] = round;
	}
	return 0;
}

static int read_latency(struct timeline *timeline, struct sample *sample,
			const struct json_object *latency, struct error *err)
{
	for (size_t kind = 0; kind < MAX_OP_KINDS; kind++)
		for (size_t measure = 0; measure < NR_LATENCY_MEASURES; measure++)
			sample->latency[kind][measure] = NAN;
	if (!latency)
		return 0;
	if (!json_object_is_type(latency, json_type_object))
		return error_set(err, EINVAL, "key \"latency\" is not an object");
	json_object_object_foreach(latency, name, figures)
		if (read_op_kind(timeline, sample, name, figures, err))
			return error_wrap(err, "latency.%s", name);
	return 0;
}

static void note_free_space(struct sample *sample, const struct free_summary *space)
{
	sample->values[SAMPLE_FREE_EXTENTS] = space ? (double)space->extents : NAN;
	sample->values[SAMPLE_MEAN_FREE_BYTES] =
		space ? ratio_of(space->bytes, space->extents) : NAN;
	sample->values[SAMPLE_ALIGNED_SHARE] = space ? free_aligned_2m_share(space) : NAN;
	for (uint32_t bin = 0; space && space->bytes && bin < HISTOGRAM_BINS; bin++)
		sample->free_share[bin] =
			(float)ratio_of(space->histogram.bytes[bin], space->bytes);
}

int timeline_add(struct timeline *timeline, const struct json_object *line,
		 const struct free_summary *space, struct error *err)
{
	struct sample sample = { 0 };
	double *values = sample.values;

	if (timeline->nr_samples == MAX_SAMPLES)
		return error_set(err, E2BIG, "there are more samples than the limit of %d",
				 MAX_SAMPLES);
	if (get_amount(line, "ops", &values[SAMPLE_OPS], err) ||
	    get_optional_amount(line, "seconds", &values[SAMPLE_SECONDS], err) ||
	    get_optional_amount(line, "overwrites", &values[SAMPLE_OVERWRITES], err) ||
	    get_optional_amount(line, "fullness", &values[SAMPLE_FULLNESS], err) ||
	    get_optional_amount(line, "grep.seconds_per_gib", &values[SAMPLE_GREP_SECONDS], err) ||
	    get_optional_amount(line, "unaged_grep.seconds_per_gib",
				&values[SAMPLE_UNAGED_GREP_SECONDS], err) ||
	    get_optional_amount(line, "read_at_ops", &values[SAMPLE_READ_AT_OPS], err) ||
	    read_latency(timeline, &sample, json_find(line, "latency"), err) ||
	    read_rounds(timeline, line, err) ||
	    array_reserve(timeline->samples, timeline->capacity, timeline->nr_samples + 1, err))
		return -1;
	if (isnan(values[SAMPLE_READ_AT_OPS]))
		values[SAMPLE_READ_AT_OPS] = values[SAMPLE_OPS];
	note_free_space(&sample, space);
	timeline->samples[timeline->nr_samples++] = sample;
	return 0;
}

void timeline_free(struct timeline *timeline)
{
	free(timeline->samples);
	free(timeline->rounds);
	*timeline = (struct timeline){ 0 };
}
