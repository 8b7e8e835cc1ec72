#include "lib/fs/old_records.h"

#include <stdlib.h>

#include "lib/fs/xfs/xfs.h"

#define PIECE_BYTES MIB

struct stamped_source {
	struct block_source source;
	struct block_source *whole;
	const struct extent_set *stamped;
};

int fs_find_old_records(struct fs *fs, struct old_records *records, struct error *err)
{
	if (*fs->doubt || !fs->type->find_old_records)
		return 0;
	return fs->type->find_old_records(fs, records, err);
}

void old_records_free(struct old_records *records)
{
	extent_set_free(&records->zeroed);
	extent_set_free(&records->stamped);
}

static struct stamped_source *of(struct block_source *src)
{
	return container_of(src, struct stamped_source, source);
}

/* @buf holds the bytes of @part, which lies within one sector. */
static int strip_sector(struct block_source *whole, uint8_t *buf, struct extent part,
			struct error *err)
{
	const uint64_t start_bytes = round_down_to(part.start_bytes, XFS_LOG_BLOCK_BYTES);
	uint8_t sector[XFS_LOG_BLOCK_BYTES];

	if (extent_bytes(&part) == sizeof(sector)) {
		xfs_log_strip(buf);
		return 0;
	}
	if (source_read(whole, sector, sizeof(sector), start_bytes, err))
		return -1;
	xfs_log_strip(sector);
	memcpy(buf, sector + (part.start_bytes - start_bytes), extent_bytes(&part));
	return 0;
}

static int read_stripped(struct block_source *src, void *buf, size_t length_bytes,
			 uint64_t offset_bytes, struct error *err)
{
	const struct stamped_source *self = of(src);

	if (source_read(self->whole, buf, length_bytes, offset_bytes, err))
		return -1;
	extent_set_for_each(range, self->stamped) {
		const uint64_t end = min_u64(range->end_bytes, offset_bytes + length_bytes);

		for (uint64_t at = max_u64(range->start_bytes, offset_bytes), next; at < end;
		     at = next) {
			next = min_u64(round_up_to(at + 1, XFS_LOG_BLOCK_BYTES), end);
			if (strip_sector(self->whole, (uint8_t *)buf + (at - offset_bytes),
					 (struct extent){ at, next }, err))
				return -1;
		}
	}
	return 0;
}

static int find_populated(struct block_source *src, struct extent_set *ranges, struct error *err)
{
	return source_populated(of(src)->whole, ranges, err);
}

static void close_source(struct block_source *src)
{
	free(of(src));
}

int old_records_source(struct block_source **out, struct block_source *src,
		       const struct extent_set *stamped, struct error *err)
{
	static const struct block_source_ops ops = { read_stripped, find_populated, close_source,
						     NULL };
	struct stamped_source *self = malloc(sizeof(*self));

	if (!self)
		return error_no_memory(err);
	*self = (struct stamped_source){ *src, src, stamped };
	self->source.ops = &ops;
	*out = &self->source;
	return 0;
}

int fs_judge_records(struct fs *fs, struct block_source *other, const struct extent_set *ranges,
		     bool *are_old, struct error *err)
{
	uint8_t *own = device_buffer(2 * PIECE_BYTES);
	int ret = own ? 0 : error_no_memory(err);

	*are_old = true;
	extent_set_for_each(range, ranges) {
		const uint64_t end = round_down_to(range->end_bytes, fs->block_bytes);

		for (uint64_t at = round_up_to(range->start_bytes, fs->block_bytes);
		     !ret && *are_old && at < end; at += PIECE_BYTES) {
			const size_t length_bytes = min_u64(end - at, PIECE_BYTES);

			if (fs_read(fs, own, length_bytes, at, err) ||
			    source_read(other, own + PIECE_BYTES, length_bytes, at, err))
				ret = -1;
			else
				*are_old = fs->type->records_are_old(fs, own, own + PIECE_BYTES,
								     length_bytes);
		}
	}
	free(own);
	return ret;
}
