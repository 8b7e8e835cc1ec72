/* Free space: the blocks of the main area that the SIT does not call valid. */
#include <stdlib.h>

#include "lib/fs/f2fs/f2fs.h"
#include "lib/fs/free_runs.h"

#define BATCH_BLOCKS 256

/* An entry starts with 6 bits of type and 10 of count, and goes on with a bit for each block. */
#define COUNT_BITS 10
#define ENTRY_AT_BITMAP 2
enum {
	FIRST_NODE_TYPE = 3,
	NR_TYPES = 6
};

struct sit_scan {
	const struct f2fs *f2fs;
	struct free_runs runs;
	uint8_t *batch;
	uint64_t nr_valid_blocks, nr_node_blocks, nr_empty_segments;
};

/* F2FS numbers the bits of each byte from the highest. */
static uint64_t mirror_each_byte(uint64_t word)
{
	word = (word & UINT64_C(0xf0f0f0f0f0f0f0f0)) >> 4 | (word & UINT64_C(0x0f0f0f0f0f0f0f0f))
								    << 4;
	word = (word & UINT64_C(0xcccccccccccccccc)) >> 2 | (word & UINT64_C(0x3333333333333333))
								    << 2;
	return (word & UINT64_C(0xaaaaaaaaaaaaaaaa)) >> 1 | (word & UINT64_C(0x5555555555555555))
								    << 1;
}

static const uint8_t *newest_entry(const struct f2fs *f2fs, uint64_t segment, const uint8_t *entry)
{
	for (uint32_t i = 0; i < f2fs->nr_sit_updates; i++)
		if (get_le32(f2fs->sit_updates[i].segment) == segment)
			entry = f2fs->sit_updates[i].entry;
	return entry;
}

static int scan_segment(struct sit_scan *scan, uint64_t segment, const uint8_t *entry,
			struct error *err)
{
	const struct f2fs *f2fs = scan->f2fs;
	const uint32_t type = get_le16(entry) >> COUNT_BITS;
	const uint32_t expected = get_le16(entry) % (1U << COUNT_BITS);
	const uint64_t block = f2fs->main_block + segment * F2FS_SEGMENT_BLOCKS;
	uint8_t bitmap[F2FS_SEGMENT_BLOCKS / 8];
	uint32_t found = 0;

	for (size_t at = 0; at < sizeof(bitmap); at += sizeof(uint64_t)) {
		const uint64_t word = get_le64(entry + ENTRY_AT_BITMAP + at);

		found += (uint32_t)__builtin_popcountll(word);
		put_le64(bitmap + at, mirror_each_byte(word));
	}
	if (found != expected || type >= NR_TYPES)
		return fs_damaged(&f2fs->fs, err,
				  "the bitmap of segment %" PRIu64 " does not match its count",
				  segment);
	scan->nr_empty_segments += !found;
	scan->nr_valid_blocks += found;
	scan->nr_node_blocks += type >= FIRST_NODE_TYPE ? found : 0;
	return free_runs_add_bitmap(&scan->runs, bitmap, F2FS_SEGMENT_BLOCKS,
				    block * F2FS_BLOCK_BYTES, F2FS_BLOCK_BYTES, err);
}

static int scan_table_block(struct sit_scan *scan, uint64_t index, const uint8_t *entry,
			    struct error *err)
{
	const uint64_t first = index * F2FS_SIT_ENTRIES_PER_BLOCK;
	const uint64_t end = min_u64(first + F2FS_SIT_ENTRIES_PER_BLOCK, scan->f2fs->nr_segments);

	for (uint64_t segment = first; segment < end; segment++, entry += F2FS_SIT_ENTRY_BYTES)
		if (scan_segment(scan, segment, newest_entry(scan->f2fs, segment, entry), err))
			return -1;
	return 0;
}

static uint64_t current_copy(const struct f2fs *f2fs, uint64_t index)
{
	return f2fs->sit_versions[index / 8] >> (7 - index % 8) & 1;
}

/*
 * The table has no checksums, so these sums stand in for them. The checkpoint also counts blocks
 * that are reserved but have no place yet; and the open segment of each type is never free.
 */
static bool matches_checkpoint(const struct sit_scan *scan)
{
	const struct f2fs *f2fs = scan->f2fs;

	return scan->nr_node_blocks == f2fs->nr_node_blocks &&
	       scan->nr_valid_blocks <= f2fs->nr_valid_blocks &&
	       (*f2fs->fs.doubt || scan->nr_empty_segments <= f2fs->nr_free_segments + NR_TYPES);
}

static int scan_table(struct sit_scan *scan, struct error *err)
{
	const struct f2fs *f2fs = scan->f2fs;
	const uint64_t nr_blocks = div_round_up(f2fs->nr_segments, F2FS_SIT_ENTRIES_PER_BLOCK);

	for (uint64_t first = 0, count; first < nr_blocks; first += count) {
		const uint64_t copy = current_copy(f2fs, first);
		const uint64_t block = f2fs->sit_block + copy * f2fs->sit_copy_blocks + first;
		const uint64_t most = min_u64(BATCH_BLOCKS, nr_blocks - first);

		for (count = 1; count < most && current_copy(f2fs, first + count) == copy;)
			count++;
		if (fs_read(&f2fs->fs, scan->batch, count * F2FS_BLOCK_BYTES,
			    block * F2FS_BLOCK_BYTES, err))
			return -1;
		for (uint64_t i = 0; i < count; i++)
			if (scan_table_block(scan, first + i, scan->batch + i * F2FS_BLOCK_BYTES,
					     err))
				return -1;
	}
	if (!matches_checkpoint(scan))
		return fs_damaged(&f2fs->fs, err,
				  "its segment table does not match its checkpoint");
	return free_runs_finish(&scan->runs, err);
}

int f2fs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct sit_scan scan = {
		.f2fs = f2fs_of(fs),
		.runs = { .fn = fn, .ctx = ctx },
		.batch = device_buffer(BATCH_BLOCKS * F2FS_BLOCK_BYTES),
	};
	const int ret = scan.batch ? scan_table(&scan, err) : error_no_memory(err);

	free(scan.batch);
	return ret;
}
