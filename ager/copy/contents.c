#include "ager/copy/contents.h"

#include <fcntl.h>
#include <unistd.h>

#include "ager/copy/packer.h"
#include "ager/target/hollow.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"

#define BUFFER_BYTES (256 * KIB)
#define UNWRITTEN "unwritten ranges"
#define EXCESS "space past the end of a file"

/* With @skip_zeros, a piece that reads as zeros is left as it is in the copy. */
static int copy_bytes(const struct pair *pair, uint64_t at_bytes, uint64_t end_bytes,
		      bool skip_zeros, struct error *err)
{
	const char *path = pair->entry->path;
	uint8_t buffer[BUFFER_BYTES];

	for (; at_bytes < end_bytes; at_bytes += BUFFER_BYTES) {
		const size_t length_bytes = min_u64(end_bytes - at_bytes, BUFFER_BYTES);

		if (stop_check(err) ||
		    fd_read_at(pair->from_fd, path, buffer, length_bytes, at_bytes, err))
			return -1;
		if (!(skip_zeros && is_all_zero(buffer, length_bytes)) &&
		    fd_write_at(pair->to_fd, path, buffer, length_bytes, at_bytes, err))
			return -1;
	}
	return 0;
}

static int copy_plainly(const struct pair *pair, const struct extent_set *doubtful,
			uint64_t at_bytes, uint64_t end_bytes, struct error *err)
{
	while (at_bytes < end_bytes) {
		const size_t next = extent_set_find(doubtful, at_bytes);
		const struct extent none = { end_bytes, end_bytes };
		const struct extent *extent =
			next < doubtful->count ? &doubtful->extents[next] : &none;
		const bool inside = extent->start_bytes <= at_bytes;
		const uint64_t stop_bytes =
			min_u64(end_bytes, inside ? extent->end_bytes : extent->start_bytes);

		if (copy_bytes(pair, at_bytes, stop_bytes, inside, err))
			return -1;
		at_bytes = stop_bytes;
	}
	return 0;
}

static int write_ranges(const struct pair *pair, const struct file_map *map,
			const struct extent_set *ranges, struct error *err)
{
	struct packer packer = { .pair = pair, .map = map };

	extent_set_for_each(range, ranges) {
		for (struct extent rest = *range; rest.start_bytes < rest.end_bytes;) {
			uint64_t end_bytes;

			if (packer_advance(&packer, &rest, &end_bytes, err) ||
			    copy_plainly(pair, &map->doubtful, rest.start_bytes, end_bytes, err))
				return -1;
			rest.start_bytes = end_bytes;
		}
	}
	return packer_finish(&packer, err);
}

/* Where there is no fallocate, zeros take the same space. */
static int allocate_ranges(const struct pair *pair, const struct file_map *map,
			   const struct extent_set *ranges, struct error *err)
{
	extent_set_for_each(range, ranges) {
		const bool has_excess = range->end_bytes > map->size_bytes;

		if (fallocate(pair->to_fd, has_excess ? FALLOC_FL_KEEP_SIZE : 0,
			      (off_t)range->start_bytes, (off_t)extent_bytes(range)) == 0)
			continue;
		if (errno != EOPNOTSUPP)
			return pair_fail(pair, "allocate", err);
		pair_lose(pair, has_excess ? EXCESS : UNWRITTEN, errno);
		if (copy_bytes(pair, range->start_bytes, min_u64(range->end_bytes, map->size_bytes),
			       false, err))
			return -1;
	}
	return 0;
}

/*
 * Written and unwritten parts are allocated together, so that the copy is in one piece; but Btrfs
 * compresses nothing in a file once that has had space allocated.
 */
static int fill(const struct pair *pair, const struct file_map *map, const struct extent_set *part,
		struct error *err)
{
	const bool data_first = map->compressed.count;
	struct extent_set data = { 0 }, space = { 0 };
	const int ret =
		extent_set_intersect(&data, &map->data, part, err) ||
		(map->unwritten.count &&
		 extent_set_intersect(&space, data_first ? &map->unwritten : &map->allocated, part,
				      err)) ||
		(data_first && write_ranges(pair, map, &data, err)) ||
		allocate_ranges(pair, map, &space, err) ||
		(!data_first && write_ranges(pair, map, &data, err));

	extent_set_free(&data);
	extent_set_free(&space);
	return ret ? -1 : 0;
}

/* Whether it may stay unwritten for now: it needs blocks, shares none, and will not be sealed. */
static bool can_wait(const struct pair *pair, const struct file_map *map)
{
	const struct statx *stat = pair->entry->stat;

	return hollow_is_free(pair->route->hollow) && !map->nr_shared &&
	       extent_set_end(&map->allocated) <= map->size_bytes &&
	       stat->stx_blocks * KERNEL_SECTOR_BYTES >= pair->route->from.block_bytes &&
	       !(stat->stx_attributes & (STATX_ATTR_IMMUTABLE | STATX_ATTR_APPEND));
}

static int hollow_range(const struct pair *pair, struct extent range, bool waits, struct error *err)
{
	if (waits &&
	    fallocate(pair->to_fd, 0, (off_t)range.start_bytes, (off_t)extent_bytes(&range)) == 0)
		return 0;
	if (waits && errno != EOPNOTSUPP)
		return pair_fail(pair, "allocate", err);
	return hollow_write_zeros(pair->route->hollow, pair->to_fd, pair->entry->path, range, err);
}

/* Whatever has blocks in the source becomes hollow, be it written or not. */
static int fill_hollow(const struct pair *pair, const struct file_map *map,
		       const struct extent_set *part, struct error *err)
{
	struct extent_set inside = { 0 }, excess = { 0 };
	bool failed = extent_set_union(&excess, &map->data, &map->allocated, err) ||
		      extent_set_intersect(&excess, &excess, part, err) ||
		      extent_set_clip(&inside, &excess, map->size_bytes, err) ||
		      extent_set_subtract(&excess, &excess, &inside, err);

	for (size_t i = 0; i < inside.count && !failed; i++)
		failed = hollow_range(pair, inside.extents[i], can_wait(pair, map), err);
	failed = failed || allocate_ranges(pair, map, &excess, err);
	extent_set_free(&inside);
	extent_set_free(&excess);
	return failed ? -1 : 0;
}

/* Truncating a file to the size that it has would free the space past its end. */
static int set_size(const struct pair *pair, uint64_t size_bytes, struct error *err)
{
	if ((uint64_t)lseek(pair->to_fd, 0, SEEK_END) != size_bytes &&
	    ftruncate(pair->to_fd, (off_t)size_bytes))
		return pair_fail(pair, "set the size", err);
	return 0;
}

/*
 * With inline_data, ext4 keeps a short first write in the inode, unless the file has met
 * fallocate(). Punching a hole in the empty copy is such a call, and allocates nothing.
 */
static void forbid_inlining(const struct pair *pair, const struct file_map *map)
{
	const struct route *route = pair->route;

	if (route->from.magic == EXT4_SUPER_MAGIC && route->to.magic == EXT4_SUPER_MAGIC &&
	    !map->is_inline && map->data.count &&
	    map->data.extents[0].end_bytes < route->to.block_bytes)
		fallocate(pair->to_fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 1);
}

/*
 * XFS allocates ahead of a file that grows, and a writeback before the close leaves a gap where
 * that was; so there it does not grow. Blocks are placed best when writeback comes late, as after
 * cp. But Btrfs places compressed extents at once, and would compress whatever is still unwritten
 * when the file gets its flags.
 */
static int transfer(const struct pair *pair, const struct file_map *map, struct sharing *sharing,
		    struct error *err)
{
	const uint32_t to = pair->route->to.magic;
	__typeof__(fill) *const put = pair->route->hollow ? fill_hollow : fill;
	struct extent_set own = { 0 }, missed = { 0 };
	struct clone_plan plan = { 0 };
	int ret;

	forbid_inlining(pair, map);
	ret = sharing_plan(sharing, pair, map, &plan, err) ||
	      extent_set_invert(&own, &plan.ranges, INT64_MAX, err) ||
	      (to == XFS_SUPER_MAGIC && set_size(pair, map->size_bytes, err)) ||
	      put(pair, map, &own, err) || set_size(pair, map->size_bytes, err) ||
	      sharing_clone(sharing, pair, &plan, &missed, err) || put(pair, map, &missed, err);
	if (to == BTRFS_SUPER_MAGIC)
		sync_file_range(pair->to_fd, 0, 0, SYNC_FILE_RANGE_WRITE);
	extent_set_free(&own);
	extent_set_free(&missed);
	clone_plan_free(&plan);
	return ret ? -1 : 0;
}

int contents_copy(const struct pair *pair, struct sharing *sharing, struct error *err)
{
	struct file_map map;
	const int ret = file_map_read(&map, &pair->route->from, pair->entry, pair->from_fd, err) ||
			transfer(pair, &map, sharing, err);

	if (pair->route->hollow && map.compressed.count)
		pair_lose(pair, "compression", 0);
	if (map.has_unplaced)
		pair_lose(pair, UNWRITTEN, 0);
	file_map_free(&map);
	return ret ? -1 : 0;
}
