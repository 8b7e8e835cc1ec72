#include "rollback/bpf/bitmap.h"

#include "lib/dev/stack/disk.h"
#include "lib/text/units.h"
#include "rollback/bpf/layout.h"

#define BLOCK_BYTES ((uint64_t)MARK_SECTORS * KERNEL_SECTOR_BYTES)
/* This takes 260 MiB, which the benchmark's page cache must do without. */
#define MOST_DEVICE_BYTES (UINT64_C(8) << 40)

int bitmap_plan(struct bitmap *bitmap, uint64_t device_bytes, struct error *err)
{
	if (device_bytes > MOST_DEVICE_BYTES)
		return error_set(err, EFBIG, "its bitmap is for at most %s, and the device has %s",
				 format_size(MOST_DEVICE_BYTES).text,
				 format_size(device_bytes).text);
	bitmap->nr_words =
		(uint32_t)max_u64(div_round_up(device_bytes, BLOCK_BYTES * MARK_WORD_BITS), 1);
	bitmap->nr_summary_words = (uint32_t)div_round_up(bitmap->nr_words, MARK_WORD_BITS);
	return 0;
}

size_t bitmap_bytes(const struct bitmap *bitmap)
{
	return ((size_t)bitmap->nr_words + bitmap->nr_summary_words) * sizeof(*bitmap->words);
}

static uint64_t take(struct bitmap *bitmap, size_t index)
{
	return __atomic_load_n(&bitmap->words[index], __ATOMIC_RELAXED) ?
		       __atomic_exchange_n(&bitmap->words[index], 0, __ATOMIC_SEQ_CST) :
		       0;
}

static int drain_word(struct bitmap *bitmap, size_t index, struct extent_set *set,
		      struct error *err)
{
	for (uint64_t bits = take(bitmap, index); bits;) {
		/* The carry clears the lowest run of ones. */
		const uint64_t run = bits & ~(bits + (bits & -bits));
		const uint64_t block =
			(uint64_t)index * MARK_WORD_BITS + (uint64_t)__builtin_ctzll(run);

		if (extent_set_add(set, block * BLOCK_BYTES,
				   (uint64_t)__builtin_popcountll(run) * BLOCK_BYTES, err))
			return -1;
		bits &= ~run;
	}
	return 0;
}

int bitmap_drain(struct bitmap *bitmap, struct extent_set *set, struct error *err)
{
	struct extent_set marked = { 0 };
	int ret = 0;

	for (size_t i = 0; i < bitmap->nr_summary_words && !ret; i++)
		for (uint64_t used = take(bitmap, bitmap->nr_words + i); used && !ret;
		     used &= used - 1)
			ret = drain_word(bitmap, i * MARK_WORD_BITS + (size_t)__builtin_ctzll(used),
					 &marked, err);
	if (!ret)
		ret = extent_set_union(set, set, &marked, err);
	extent_set_free(&marked);
	return ret;
}
