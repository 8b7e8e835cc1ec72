#include "lib/fs/free_runs.h"

#include "lib/base/bytes.h"

#define FIND_SET UINT64_C(0)
#define FIND_CLEAR UINT64_MAX

int free_runs_finish(struct free_runs *runs, struct error *err)
{
	const struct extent run = runs->pending;

	runs->pending.start_bytes = run.end_bytes;
	return extent_bytes(&run) ? runs->fn(runs->ctx, run.start_bytes, extent_bytes(&run), err) :
				    0;
}

int free_runs_add(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	struct free_runs *runs = ctx;

	if (offset_bytes != runs->pending.end_bytes) {
		if (free_runs_finish(runs, err))
			return -1;
		runs->pending.start_bytes = offset_bytes;
	}
	runs->pending.end_bytes = offset_bytes + length_bytes;
	runs->total_bytes += length_bytes;
	return 0;
}

/* The first bit from @bit on that is as @find asks, or @nr_bits. */
static uint64_t find_bit(const uint8_t *bitmap, uint64_t nr_bits, uint64_t bit, uint64_t find)
{
	for (; bit < nr_bits; bit += 64 - bit % 64) {
		const uint64_t word = (get_le64(bitmap + bit / 64 * 8) ^ find) >> bit % 64;

		if (word)
			return min_u64(bit + (uint64_t)__builtin_ctzll(word), nr_bits);
	}
	return nr_bits;
}

int free_runs_add_bitmap(struct free_runs *runs, const uint8_t *bitmap, uint64_t nr_bits,
			 uint64_t offset_bytes, uint64_t unit_bytes, struct error *err)
{
	uint64_t start, end = 0;

	while ((start = find_bit(bitmap, nr_bits, end, FIND_CLEAR)) < nr_bits) {
		end = find_bit(bitmap, nr_bits, start, FIND_SET);
		if (free_runs_add(runs, offset_bytes + start * unit_bytes,
				  (end - start) * unit_bytes, err))
			return -1;
	}
	return 0;
}
