#include "rollback/live/write_log.h"

#include <stdlib.h>

#include "lib/base/array.h"

/* A fold is linear in the set, so a batch is at least this large, or as large as the set. */
#define MIN_BATCH_WRITES 65536
#define DIGIT_BITS 11
#define NR_DIGITS (1U << DIGIT_BITS)

static void sort_by_digit(const struct extent *from, struct extent *to, size_t count,
			  uint32_t shift)
{
	size_t next[NR_DIGITS + 1] = { 0 };

	for (size_t i = 0; i < count; i++)
		next[(from[i].start_bytes >> shift) % NR_DIGITS + 1]++;
	for (size_t digit = 1; digit < NR_DIGITS; digit++)
		next[digit] += next[digit - 1];
	for (size_t i = 0; i < count; i++)
		to[next[(from[i].start_bytes >> shift) % NR_DIGITS]++] = from[i];
}

/* Sorts by the bits in which the starts can differ. The result is in either buffer. */
static const struct extent *sort_batch(const struct write_log *log)
{
	struct extent *from = log->batch, *to = log->spare;
	uint64_t used_bits = 0;

	for (size_t i = 0; i < log->count; i++)
		used_bits |= from[i].start_bytes;
	for (uint32_t shift = used_bits ? (uint32_t)__builtin_ctzll(used_bits) : 0;
	     shift < 64 && used_bits >> shift; shift += DIGIT_BITS) {
		struct extent *sorted = to;

		sort_by_digit(from, to, log->count, shift);
		to = from;
		from = sorted;
	}
	return from;
}

static int fold(struct write_log *log, struct error *err)
{
	struct extent_set set = { 0 };
	const struct extent *sorted;
	int ret = 0;

	if (array_reserve(log->spare, log->spare_capacity, log->count, err))
		return -1;
	sorted = sort_batch(log);
	for (size_t i = 0; i < log->count && !ret; i++)
		ret = extent_set_add(&set, sorted[i].start_bytes, extent_bytes(&sorted[i]), err);
	if (!ret)
		ret = extent_set_union(&log->folded, &log->folded, &set, err);
	if (!ret)
		log->count = 0;
	extent_set_free(&set);
	return ret;
}

int write_log_add(struct write_log *log, struct extent write, struct error *err)
{
	if (array_reserve(log->batch, log->capacity, log->count + 1, err))
		return -1;
	log->batch[log->count++] = write;
	return log->count < max_u64(MIN_BATCH_WRITES, log->folded.count) ? 0 : fold(log, err);
}

int write_log_drain(struct write_log *log, struct extent_set *set, struct error *err)
{
	if ((log->count && fold(log, err)) || extent_set_union(set, set, &log->folded, err))
		return -1;
	write_log_free(log);
	return 0;
}

void write_log_free(struct write_log *log)
{
	extent_set_free(&log->folded);
	free(log->batch);
	free(log->spare);
	*log = (struct write_log){ 0 };
}
