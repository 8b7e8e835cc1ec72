/*
 * Free space, from the block bitmaps. libext2fs would read them a block at a time and hold them
 * all; here they are read in batches and scanned by words as they come.
 */
#include <stdlib.h>

#include "lib/fs/ext/ext.h"
#include "lib/fs/free_runs.h"

#define BATCH_BYTES MIB

struct bitmap_scan {
	struct ext *ext;
	struct free_runs runs;
	uint64_t cluster_bytes; /* what a bit stands for: a block, or more with bigalloc */
	uint8_t *batch;
};

static bool has_bitmap(ext2_filsys lib, dgrp_t group)
{
	return !ext2fs_has_group_desc_csum(lib) ||
	       !ext2fs_bg_flags_test(lib, group, EXT2_BG_BLOCK_UNINIT);
}

static struct extent group_range(ext2_filsys lib, dgrp_t group)
{
	return (struct extent){ ext2fs_group_first_block2(lib, group) * lib->blocksize,
				(ext2fs_group_last_block2(lib, group) + 1) * lib->blocksize };
}

/* A group that was never used has no bitmap on disk. It is free but for the tables in it. */
static int scan_unused_group(struct bitmap_scan *scan, dgrp_t group, struct error *err)
{
	const struct extent_set *tables = &scan->ext->tables;
	const struct extent range = group_range(scan->ext->lib, group);
	const uint64_t unit = scan->cluster_bytes;
	uint64_t at = range.start_bytes;

	for (size_t i = extent_set_find(tables, at); at < range.end_bytes; i++) {
		const struct extent table =
			i < tables->count ? tables->extents[i] :
					    (struct extent){ range.end_bytes, range.end_bytes };
		const uint64_t end =
			round_down_to(min_u64(table.start_bytes, range.end_bytes), unit);

		if (end > at && free_runs_add(&scan->runs, at, end - at, err))
			return -1;
		at = round_up_to(table.end_bytes, unit);
	}
	return 0;
}

static int scan_bitmap(struct bitmap_scan *scan, dgrp_t group, uint8_t *bitmap, struct error *err)
{
	struct ext *ext = scan->ext;
	const struct extent range = group_range(ext->lib, group);
	const int bitmap_bytes = (int)(ext->lib->super->s_clusters_per_group / 8);

	if (!ext->unsettled &&
	    !ext2fs_block_bitmap_csum_verify(ext->lib, group, (char *)bitmap, bitmap_bytes))
		return fs_damaged(&ext->fs, err,
				  "the block bitmap of group %u has a wrong checksum", group);
	return free_runs_add_bitmap(&scan->runs, bitmap, extent_bytes(&range) / scan->cluster_bytes,
				    range.start_bytes, scan->cluster_bytes, err);
}

/* @bitmap is NULL for a group that has none. */
static int scan_group(struct bitmap_scan *scan, dgrp_t group, uint8_t *bitmap, struct error *err)
{
	struct ext *ext = scan->ext;
	const uint64_t before_bytes = scan->runs.total_bytes;
	const uint32_t expected = ext2fs_bg_free_blocks_count(ext->lib, group);
	uint64_t found;

	if (bitmap ? scan_bitmap(scan, group, bitmap, err) : scan_unused_group(scan, group, err))
		return -1;
	found = (scan->runs.total_bytes - before_bytes) / scan->cluster_bytes;
	if (found == expected || ext->unsettled)
		return 0;
	return fs_damaged(&ext->fs, err,
			  "group %u has %" PRIu64 " free by its bitmap but %u by its descriptor",
			  group, found, expected);
}

/* How many groups from @first on have bitmaps that follow one another, as flex_bg lays them out. */
static uint32_t batch_length(ext2_filsys lib, dgrp_t first)
{
	const blk64_t block = ext2fs_block_bitmap_loc(lib, first);
	const uint64_t most = min_u64(BATCH_BYTES / lib->blocksize, lib->group_desc_count - first);
	uint32_t count = 0;

	while (count < most && has_bitmap(lib, first + count) &&
	       ext2fs_block_bitmap_loc(lib, first + count) == block + count)
		count++;
	return count;
}

static int scan_groups(struct bitmap_scan *scan, struct error *err)
{
	ext2_filsys lib = scan->ext->lib;
	const size_t block_bytes = lib->blocksize;

	for (dgrp_t group = 0; group < lib->group_desc_count;) {
		const uint32_t count = batch_length(lib, group);

		if (count ? fs_read(&scan->ext->fs, scan->batch, count * block_bytes,
				    ext2fs_block_bitmap_loc(lib, group) * block_bytes, err) :
			    scan_group(scan, group++, NULL, err))
			return -1;
		for (uint32_t i = 0; i < count; i++)
			if (scan_group(scan, group++, scan->batch + i * block_bytes, err))
				return -1;
	}
	return free_runs_finish(&scan->runs, err);
}

int ext_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct bitmap_scan scan = {
		.ext = ext_of(fs),
		.runs = { .fn = fn, .ctx = ctx },
		.cluster_bytes = (uint64_t)fs->block_bytes << ext_of(fs)->lib->cluster_ratio_bits,
		.batch = device_buffer(BATCH_BYTES),
	};
	const int ret = scan.batch ? scan_groups(&scan, err) : error_no_memory(err);

	free(scan.batch);
	return ret;
}
