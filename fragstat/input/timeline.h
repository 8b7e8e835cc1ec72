/* The samples of an ager timeline. */
#ifndef FRAGSTAT_INPUT_TIMELINE_H
#define FRAGSTAT_INPUT_TIMELINE_H

#include "fragstat/input/latency.h"
#include "fragstat/quantity.h"
#include "lib/frag/free_summary.h"

#define MAX_SAMPLES 100000
#define MAX_ROUNDS 1000000

enum sample_measure {
	SAMPLE_OPS,
	SAMPLE_SECONDS,
	SAMPLE_OVERWRITES,
	SAMPLE_FULLNESS,
	SAMPLE_FREE_EXTENTS,
	SAMPLE_MEAN_FREE_BYTES,
	SAMPLE_ALIGNED_SHARE,
	SAMPLE_GREP_SECONDS,
	SAMPLE_UNAGED_GREP_SECONDS,
	SAMPLE_READ_AT_OPS, /* where the fullness, the free space and the grep tests were taken */
	NR_SAMPLE_MEASURES,
};

extern const struct sample_measure_info {
	const char *key;
	enum unit unit;
} sample_measures[NR_SAMPLE_MEASURES];

/* Each number is NAN where the sample lacks it. */
struct sample {
	double values[NR_SAMPLE_MEASURES];
	double latency[MAX_OP_KINDS][NR_LATENCY_MEASURES];
	float free_share[HISTOGRAM_BINS]; /* of the free bytes, in each bin; 0 if unknown */
};

/* The writing of one round of fsfb. */
struct timed_round {
	double number, bytes, seconds;
};

/* All zeros is none. */
struct timeline {
	struct sample *samples;
	size_t nr_samples;
	size_t capacity;
	char op_kinds[MAX_OP_KINDS][OP_KIND_BYTES];
	size_t sorted_kinds[MAX_OP_KINDS]; /* their indexes, by name, for a constant order */
	size_t nr_op_kinds;
	struct timed_round *rounds;
	size_t nr_rounds, round_capacity;
};

/* Adds the sample in @line, whose free space, if it has any, was read into @space. */
int timeline_add(struct timeline *timeline, const struct json_object *line,
		 const struct free_summary *space, struct error *err);

void timeline_free(struct timeline *timeline);

#endif
