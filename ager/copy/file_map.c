#include "ager/copy/file_map.h"

#include <linux/fs.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "ager/copy/btrfs_search.h"
#include "lib/base/array.h"
#include "lib/tree/file_extents.h"

#define NO_PLACE (FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_DATA_INLINE)
/* Compressed extents get addresses of their own, spread out to leave room for them unpacked. */
#define PACKED_ADDRESSES (UINT64_C(1) << 63)
#define PACKED_SPREAD (PACKED_MAX_BYTES / (4 * KIB))

struct reader {
	struct file_map *map;
	const struct side *side;
	const struct walk_entry *entry;
	int fd;
	bool keeps_excess; /* unwritten blocks past the end were asked for */
	struct extent_set shared_and_compressed;
	struct error *err;
	bool failed;
};

static int add_range(struct extent_set *set, const struct extent *range, struct error *err)
{
	return extent_set_add(set, range->start_bytes, extent_bytes(range), err);
}

static int add_shared(struct file_map *map, const struct extent *range, uint64_t address,
		      struct error *err)
{
	if (array_reserve(map->shared, map->shared_capacity, map->nr_shared + 1, err))
		return -1;
	map->shared[map->nr_shared++] = (struct shared_range){ *range, address };
	return 0;
}

static uint64_t packed_address(uint64_t disk_address, uint64_t offset_bytes)
{
	return PACKED_ADDRESSES | (disk_address * PACKED_SPREAD + offset_bytes);
}

static int add_extent(struct reader *reader, const struct fiemap_extent *extent, struct error *err)
{
	struct file_map *map = reader->map;
	const uint32_t flags = extent->fe_flags;
	const bool compressed = extent_is_compressed(extent);
	const bool unwritten = flags & FIEMAP_EXTENT_UNWRITTEN;
	const struct extent whole = { extent->fe_logical, extent->fe_logical + extent->fe_length };
	struct extent range = whole;

	map->is_inline |= (flags & FIEMAP_EXTENT_DATA_INLINE) != 0;
	if (!unwritten || !reader->keeps_excess ||
	    whole.end_bytes <= round_up_to(map->size_bytes, reader->side->block_bytes))
		range.end_bytes = min_u64(whole.end_bytes, map->size_bytes);
	if (range.start_bytes >= range.end_bytes)
		return 0;
	if (add_range(&map->allocated, &range, err) ||
	    (unwritten && add_range(&map->unwritten, &range, err)) ||
	    (compressed && add_range(&map->compressed, &range, err)))
		return -1;
	if (!(flags & FIEMAP_EXTENT_SHARED) || flags & NO_PLACE)
		return 0;
	if (!compressed)
		return add_shared(map, &whole, extent->fe_physical, err);
	/* A guess, which misses where the file uses only the end of the extent. */
	if (add_shared(map, &whole, packed_address(extent->fe_physical, 0), err))
		return -1;
	return add_range(&reader->shared_and_compressed, &whole, err);
}

static void note_extent(void *ctx, const struct fiemap_extent *extent)
{
	struct reader *reader = ctx;

	reader->failed = reader->failed || add_extent(reader, extent, reader->err);
}

#define FIELD(name) btrfs_get(64, item->data, btrfs_file_extent_item, name)
#define BYTE_FIELD(name) item->data[offsetof(struct btrfs_file_extent_item, name)]
#define INLINE_DATA_AT offsetof(struct btrfs_file_extent_item, disk_bytenr)

static int add_item(void *ctx, const struct item *item, struct error *err)
{
	const struct reader *reader = ctx;
	struct file_map *map = reader->map;
	struct packed_range packed = { .range.start_bytes = item->offset };
	bool is_inline;

	if (item->data_bytes < INLINE_DATA_AT || !BYTE_FIELD(compression))
		return 0;
	is_inline = BYTE_FIELD(type) == BTRFS_FILE_EXTENT_INLINE;
	packed.algorithm = BYTE_FIELD(compression);
	packed.unpacked_bytes = (uint32_t)FIELD(ram_bytes);
	packed.range.end_bytes = item->offset + (is_inline ? FIELD(ram_bytes) : FIELD(num_bytes));
	packed.disk_address = is_inline ? 0 : FIELD(disk_bytenr);
	packed.disk_bytes =
		(uint32_t)(is_inline ? item->data_bytes - INLINE_DATA_AT : FIELD(disk_num_bytes));
	if (array_reserve(map->packed, map->packed_capacity, map->nr_packed + 1, err))
		return -1;
	map->packed[map->nr_packed++] = packed;
	if (is_inline || !extent_set_overlaps(&reader->shared_and_compressed, item->offset, 1))
		return 0;
	return add_shared(map, &packed.range, packed_address(packed.disk_address, FIELD(offset)),
			  err);
}

static int compare_shared(const void *left, const void *right)
{
	const struct shared_range *a = left, *b = right;

	return compare_u64(&a->range.start_bytes, &b->range.start_bytes);
}

/* Replaces the guessed addresses of compressed ranges too. */
static int read_packed(struct reader *reader, struct error *err)
{
	struct file_map *map = reader->map;
	const size_t nr_before = map->nr_shared;
	size_t nr_kept = 0;

	if (btrfs_search(reader->fd, 0, reader->entry->inode, BTRFS_EXTENT_DATA_KEY, add_item,
			 reader, err))
		return err->code == EPERM ? 0 : error_wrap(err, "%.400s", reader->entry->path);
	for (size_t i = 0; i < map->nr_shared; i++)
		if (i >= nr_before || !(map->shared[i].address & PACKED_ADDRESSES))
			map->shared[nr_kept++] = map->shared[i];
	map->nr_shared = nr_kept;
	if (nr_kept)
		qsort(map->shared, nr_kept, sizeof(*map->shared), compare_shared);
	return 0;
}

static int seek_data(const struct reader *reader, struct error *err)
{
	struct file_map *map = reader->map;

	for (off_t hole = 0; (uint64_t)hole < map->size_bytes;) {
		const off_t data = lseek(reader->fd, hole, SEEK_DATA);

		if ((data < 0 && errno == ENXIO) ||
		    (data >= 0 && (uint64_t)data >= map->size_bytes))
			break;
		hole = data < 0 ? -1 : lseek(reader->fd, data, SEEK_HOLE);
		if (hole <= data)
			return walk_fail(reader->entry, "cannot seek", err);
		if (extent_set_add(&map->data, (uint64_t)data,
				   min_u64((uint64_t)hole, map->size_bytes) - (uint64_t)data, err))
			return -1;
	}
	return 0;
}

/*
 * F2FS takes the blocks that a compressed cluster saves for unwritten ones, and on older kernels
 * for holes. So all of the file is read.
 */
static int distrust_holes(struct file_map *map, struct error *err)
{
	extent_set_free(&map->unwritten);
	if (extent_set_clip(&map->allocated, &map->allocated, map->size_bytes, err) ||
	    extent_set_add(&map->data, 0, map->size_bytes, err))
		return -1;
	return extent_set_subtract(&map->doubtful, &map->data, &map->allocated, err);
}

/* Without FIEMAP, only the count of blocks tells of unwritten ones, and only tmpfs's is exact. */
static int infer_from_blocks(const struct reader *reader, struct error *err)
{
	struct file_map *map = reader->map;
	const struct statx *stat = reader->entry->stat;
	const uint64_t unit_bytes = max_u64(stat->stx_blksize, 1);
	const bool is_exact = reader->side->magic == TMPFS_MAGIC;
	uint64_t bytes = stat->stx_blocks * KERNEL_SECTOR_BYTES;

	if (extent_set_copy(&map->allocated, &map->data, err))
		return -1;
	if (bytes < map->size_bytes) {
		extent_set_widen(&map->allocated, unit_bytes);
		map->has_unplaced = is_exact && bytes > extent_set_bytes(&map->allocated);
		return extent_set_copy(&map->allocated, &map->data, err);
	}
	if (!is_exact || bytes <= round_up_to(map->size_bytes, unit_bytes))
		bytes = map->size_bytes;
	if (extent_set_add(&map->allocated, 0, bytes, err))
		return -1;
	return extent_set_subtract(&map->unwritten, &map->allocated, &map->data, err);
}

/* XFS allocates past the end of a growing file on its own, and takes that back unless asked for. */
static bool keeps_excess(const struct side *side, int fd)
{
	struct fsxattr attributes;

	return side->magic != XFS_SUPER_MAGIC || ioctl(fd, FS_IOC_FSGETXATTR, &attributes) ||
	       attributes.fsx_xflags & (FS_XFLAG_PREALLOC | FS_XFLAG_APPEND);
}

static int read_map(struct reader *reader, struct error *err)
{
	struct file_map *map = reader->map;
	const uint32_t magic = reader->side->magic;

	if (file_for_each_extent(reader->fd, note_extent, reader)) {
		if (errno != EOPNOTSUPP)
			return walk_fail(reader->entry, "cannot map", err);
		return seek_data(reader, err) ? -1 : infer_from_blocks(reader, err);
	}
	if (reader->failed)
		return -1;
	/* ext4 cannot seek in an inline file that ends in a hole. */
	if (magic == EXT4_SUPER_MAGIC && map->is_inline)
		return extent_set_copy(&map->data, &map->allocated, err);
	if (magic == F2FS_SUPER_MAGIC &&
	    reader->entry->stat->stx_attributes & STATX_ATTR_COMPRESSED)
		return distrust_holes(map, err);
	if (magic == BTRFS_SUPER_MAGIC && map->compressed.count && read_packed(reader, err))
		return -1;
	/*
	 * An unwritten range passes for data if it is in the page cache, and may really be data if
	 * it was written a moment ago. So it is read, and only then believed.
	 */
	return seek_data(reader, err) ? -1 : extent_set_copy(&map->doubtful, &map->unwritten, err);
}

int file_map_read(struct file_map *map, const struct side *side, const struct walk_entry *entry,
		  int fd, struct error *err)
{
	struct reader reader = { .map = map,
				 .side = side,
				 .entry = entry,
				 .fd = fd,
				 .keeps_excess = keeps_excess(side, fd),
				 .err = err };
	int ret;

	*map = (struct file_map){ .size_bytes = entry->stat->stx_size };
	ret = read_map(&reader, err);
	extent_set_free(&reader.shared_and_compressed);
	return ret;
}

void file_map_free(struct file_map *map)
{
	extent_set_free(&map->allocated);
	extent_set_free(&map->unwritten);
	extent_set_free(&map->data);
	extent_set_free(&map->doubtful);
	extent_set_free(&map->compressed);
	free(map->shared);
	free(map->packed);
}
