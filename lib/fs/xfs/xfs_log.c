/*
 * XFS has no flag for a clean unmount: one must find the head of its circular log and see what
 * was written last. Each 512-byte block is stamped with the cycle, the number of times that the
 * log had wrapped, so the head is where the stamps step down.
 */
#include <stdlib.h>

#include "lib/fs/xfs/xfs.h"

/* Up to eight buffers of 256 KiB are written at once, and may land in any order. */
#define IN_FLIGHT_BLOCKS 4096
#define MAX_RECORD_BLOCKS 1024
/* Images are compared in such blocks, so old records start and end at multiples of it. */
#define GRAIN_BYTES (4 * KIB)

#define RECORD_MAGIC 0xfeedbabe
enum {
	RECORD_AT_CYCLE = 4,
	RECORD_AT_VERSION = 8,
	RECORD_AT_BODY_BYTES = 12,
	RECORD_AT_OPERATIONS = 40,
	RECORD_AT_BUFFER_BYTES = 320,
	OPERATION_AT_FLAGS = 9,
};
#define RECORD_VERSION_2 2
/* A version 2 record has a header block for each so much of its buffer. */
#define BYTES_PER_HEADER (32 * KIB)
#define OPERATION_UNMOUNT 0x20

struct log {
	struct xfs *xfs;
	uint64_t nr_blocks;
	uint8_t *window; /* room for IN_FLIGHT_BLOCKS */
};

static const uint8_t *window_block(const struct log *log, uint64_t index)
{
	return log->window + index * XFS_LOG_BLOCK_BYTES;
}

static uint32_t cycle_of(const uint8_t *block)
{
	return get_be32(get_be32(block) == RECORD_MAGIC ? block + RECORD_AT_CYCLE : block);
}

/* Fills the window with @count blocks from @first on, going round the end of the log. */
static int read_window(const struct log *log, uint64_t first, uint64_t count, struct error *err)
{
	const struct xfs *xfs = log->xfs;
	const uint64_t start = first % log->nr_blocks;
	const size_t before_end_bytes =
		min_u64(count, log->nr_blocks - start) * XFS_LOG_BLOCK_BYTES;

	if (fs_read(&xfs->fs, log->window, before_end_bytes,
		    xfs->log_offset_bytes + start * XFS_LOG_BLOCK_BYTES, err))
		return -1;
	return fs_read(&xfs->fs, log->window + before_end_bytes,
		       count * XFS_LOG_BLOCK_BYTES - before_end_bytes, xfs->log_offset_bytes, err);
}

/* The first block that is not of @cycle, the first block's; or the number of blocks. */
static int find_head(const struct log *log, uint32_t cycle, uint64_t *head, struct error *err)
{
	uint64_t last_of_cycle = 0;

	for (*head = log->nr_blocks; *head - last_of_cycle > 1;) {
		const uint64_t middle = last_of_cycle + (*head - last_of_cycle) / 2;

		if (read_window(log, middle, 1, err))
			return -1;
		if (cycle_of(log->window) == cycle)
			last_of_cycle = middle;
		else
			*head = middle;
	}
	return 0;
}

/* With the window at @head: whether a write landed beyond it, leaving a hole that we took for it.
 */
static bool has_stray_write(const struct log *log, uint64_t head, uint64_t count, uint32_t cycle)
{
	for (uint64_t i = 0; i < count; i++) {
		const bool wrapped = head + i >= log->nr_blocks;

		if (cycle_of(window_block(log, i)) > (wrapped ? cycle : cycle - 1))
			return true;
	}
	return false;
}

/* Whether the @count blocks in the window end in a whole record of nothing but an unmount. */
static bool ends_in_unmount(const struct log *log, uint64_t count)
{
	uint64_t start = count - 1, nr_headers = 1;
	const uint8_t *record;

	while (start && get_be32(window_block(log, start)) != RECORD_MAGIC)
		start--;
	record = window_block(log, start);
	if (get_be32(record) != RECORD_MAGIC || get_be32(record + RECORD_AT_OPERATIONS) != 1)
		return false;
	if (get_be32(record + RECORD_AT_VERSION) & RECORD_VERSION_2)
		nr_headers = max_u64(1, div_round_up(get_be32(record + RECORD_AT_BUFFER_BYTES),
						     BYTES_PER_HEADER));
	start += nr_headers;
	return start < count &&
	       count - start ==
		       div_round_up(get_be32(record + RECORD_AT_BODY_BYTES), XFS_LOG_BLOCK_BYTES) &&
	       (window_block(log, start)[OPERATION_AT_FLAGS] & OPERATION_UNMOUNT);
}

static int judge(const struct log *log, bool *clean, struct error *err)
{
	const uint64_t nr_after = min_u64(IN_FLIGHT_BLOCKS, log->nr_blocks);
	const uint64_t nr_before = min_u64(MAX_RECORD_BLOCKS, log->nr_blocks);
	uint64_t head;
	uint32_t cycle;

	if (read_window(log, 0, 1, err))
		return -1;
	cycle = cycle_of(log->window);
	/* A log that was zeroed has nothing to replay. */
	*clean = cycle == 0;
	if (*clean)
		return 0;
	if (find_head(log, cycle, &head, err) || read_window(log, head, nr_after, err))
		return -1;
	log->xfs->log_head = head;
	if (has_stray_write(log, head, nr_after, cycle))
		return 0;
	if (read_window(log, head + log->nr_blocks - nr_before, nr_before, err))
		return -1;
	*clean = ends_in_unmount(log, nr_before);
	return 0;
}

int xfs_log_is_clean(struct xfs *xfs, bool *clean, struct error *err)
{
	const struct log log = {
		.xfs = xfs,
		.nr_blocks = xfs->log_bytes / XFS_LOG_BLOCK_BYTES,
		.window = device_buffer(IN_FLIGHT_BLOCKS * XFS_LOG_BLOCK_BYTES),
	};
	const int ret = log.window ? judge(&log, clean, err) : error_no_memory(err);

	free(log.window);
	return ret;
}

void xfs_log_strip(uint8_t block[XFS_LOG_BLOCK_BYTES])
{
	const uint32_t cycle = cycle_of(block);

	memset(block, 0, XFS_LOG_BLOCK_BYTES);
	put_be32(block, cycle);
}

/*
 * A mount finds the head by the stamps, and reads the one record before it. Replay starts after
 * that. The log cannot be zeroed: all metadata bears the place in it of its last change, which
 * must not lie ahead of the head.
 */
int xfs_find_old_records(struct fs *fs, struct old_records *records, struct error *err)
{
	const struct xfs *xfs = xfs_of(fs);
	const uint64_t head_bytes = xfs->log_head * XFS_LOG_BLOCK_BYTES;
	const uint64_t kept_bytes = MAX_RECORD_BLOCKS * XFS_LOG_BLOCK_BYTES;
	const uint64_t wrapped_bytes = kept_bytes - min_u64(kept_bytes, head_bytes);
	const uint64_t after_bytes = xfs->log_bytes - head_bytes;
	struct extent_set old = { 0 };
	int ret = 0;

	if (!xfs->log_head)
		return 0;
	if (extent_set_add(&old, xfs->log_offset_bytes, head_bytes + wrapped_bytes - kept_bytes,
			   err) ||
	    extent_set_add(&old, xfs->log_offset_bytes + head_bytes,
			   after_bytes - min_u64(after_bytes, wrapped_bytes), err))
		ret = -1;
	extent_set_narrow(&old, GRAIN_BYTES);
	if (!ret)
		ret = extent_set_union(&records->stamped, &records->stamped, &old, err);
	extent_set_free(&old);
	return ret;
}

bool xfs_records_are_old(struct fs *fs, const uint8_t *own, const uint8_t *other,
			 size_t length_bytes)
{
	(void)fs;
	for (size_t at = 0; at < length_bytes; at += XFS_LOG_BLOCK_BYTES)
		if (cycle_of(own + at) != cycle_of(other + at))
			return false;
	return true;
}
