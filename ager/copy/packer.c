#include "ager/copy/packer.h"

#include <linux/f2fs.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>

#include "ager/copy/btrfs_encoded.h"
#include "lib/base/stop.h"
#include "lib/tree/file_extents.h"

#define WHAT "compression"
#define PROPERTY "btrfs.compression"

/* Of the ways to write back, only this waits for Btrfs's compressing threads without a commit. */
static int write_back(struct packer *packer, struct error *err)
{
	struct fiemap request = { .fm_length = FIEMAP_MAX_OFFSET, .fm_flags = FIEMAP_FLAG_SYNC };

	packer->has_pending = false;
	if (ioctl(packer->pair->to_fd, FS_IOC_FIEMAP, &request))
		return pair_fail(packer->pair, "write", err);
	return 0;
}

static bool is_fresh(const struct packer *packer, const struct packed_range *packed,
		     const struct extent *rest)
{
	const uint64_t size_bytes = packer->map->size_bytes;

	if (extent_bytes(&packed->range) != packed->unpacked_bytes ||
	    packed->range.start_bytes < rest->start_bytes ||
	    min_u64(packed->range.end_bytes, size_bytes) > rest->end_bytes)
		return false;
	return packed->unpacked_bytes == PACKED_MAX_BYTES ||
	       (packed->range.end_bytes >= size_bytes && !packer->has_pending);
}

/* Sets *@done_bytes, unless a kernel or the copy refuses: a plain write then tells if it matters.
 */
static int carry_over(struct packer *packer, const struct extent *rest, uint64_t *done_bytes,
		      struct error *err)
{
	uint8_t buffer[PACKED_MAX_BYTES];
	struct iovec vector = { buffer, sizeof(buffer) };
	struct btrfs_ioctl_encoded_io_args args = { .iov = &vector,
						    .iovcnt = 1,
						    .offset = (int64_t)rest->start_bytes };
	const int got = ioctl(packer->pair->from_fd, BTRFS_IOC_ENCODED_READ, &args);

	if (got <= 0 || !args.compression || args.len > extent_bytes(rest))
		return 0;
	/* This write is placed at once, and must not overtake those before it. */
	if (packer->has_pending && write_back(packer, err))
		return -1;
	vector.iov_len = (size_t)got;
	if (ioctl(packer->pair->to_fd, BTRFS_IOC_ENCODED_WRITE, &args) == got)
		*done_bytes = args.len;
	return stop_check(err);
}

/* Btrfs looks at the property when it writes back. */
static int set_property(struct packer *packer, bool on, struct error *err)
{
	static const char *const names[] = { NULL, "zlib", "lzo", "zstd" };
	const struct pair *pair = packer->pair;
	const uint8_t algorithm = packer->next < packer->map->nr_packed ?
					  packer->map->packed[packer->next].algorithm :
					  0;
	const char *name = algorithm < ARRAY_SIZE(names) ? names[algorithm] : NULL;

	if (pair->route->to.magic != BTRFS_SUPER_MAGIC || on == packer->has_property)
		return 0;
	if (packer->has_pending && write_back(packer, err))
		return -1;
	if (on && !name) {
		name = "zstd";
		pair_lose(pair, "the algorithm of compression", 0);
	}
	if (on ? fsetxattr(pair->to_fd, PROPERTY, name, strlen(name), 0) :
		 fremovexattr(pair->to_fd, PROPERTY))
		return pair_refused(pair, WHAT, err);
	packer->has_property = on;
	return 0;
}

/* A short plain range among compressed ones is a crumb too: a small overwrite leaves such. */
static int prepare_write(struct packer *packer, const struct extent *rest, uint64_t bytes,
			 struct error *err)
{
	const bool compressed =
		extent_set_overlaps(&packer->map->compressed, rest->start_bytes, bytes);

	if ((compressed || bytes >= PACKED_MAX_BYTES) && set_property(packer, compressed, err))
		return -1;
	packer->has_pending = true;
	packer->has_rewritten |= compressed;
	/* A block on its own cannot shrink, unless it is a whole file. */
	packer->can_shrink |= compressed && (bytes > packer->pair->route->to.block_bytes ||
					     bytes == packer->map->size_bytes);
	return 0;
}

/* The first that ends after the start of @rest, or NULL. */
static const struct packed_range *seek_packed(struct packer *packer, const struct extent *rest)
{
	const struct file_map *map = packer->map;

	if (packer->pair->route->to.magic != BTRFS_SUPER_MAGIC)
		return NULL;
	while (packer->next < map->nr_packed &&
	       map->packed[packer->next].range.end_bytes <= rest->start_bytes)
		packer->next++;
	return packer->next < map->nr_packed ? &map->packed[packer->next] : NULL;
}

int packer_advance(struct packer *packer, struct extent *rest, uint64_t *plain_end_bytes,
		   struct error *err)
{
	const struct packed_range *packed;

	*plain_end_bytes = rest->end_bytes;
	while (rest->start_bytes < rest->end_bytes && (packed = seek_packed(packer, rest))) {
		const bool is_here = packed->range.start_bytes <= rest->start_bytes;
		uint64_t done_bytes = 0;

		if (is_fresh(packer, packed, rest) && is_here &&
		    carry_over(packer, rest, &done_bytes, err))
			return -1;
		rest->start_bytes += done_bytes;
		if (done_bytes)
			continue;
		*plain_end_bytes = min_u64(rest->end_bytes, is_here ? packed->range.end_bytes :
								      packed->range.start_bytes);
		break;
	}
	if (rest->start_bytes == *plain_end_bytes)
		return 0;
	return prepare_write(packer, rest, *plain_end_bytes - rest->start_bytes, err);
}

static void note_compressed(void *ctx, const struct fiemap_extent *extent)
{
	*(bool *)ctx |= extent_is_compressed(extent);
}

/* F2FS keeps the saved blocks for the file, and counts them, until it is told to release them. */
static int release_saved_blocks(const struct pair *pair, struct error *err)
{
	uint64_t nr_blocks;

	if (pair->route->from.magic != F2FS_SUPER_MAGIC ||
	    pair->route->to.magic != F2FS_SUPER_MAGIC ||
	    ioctl(pair->from_fd, F2FS_IOC_GET_COMPRESS_BLOCKS, &nr_blocks) || nr_blocks ||
	    ioctl(pair->to_fd, F2FS_IOC_RELEASE_COMPRESS_BLOCKS, &nr_blocks) == 0)
		return 0;
	return pair_refused(pair, "the release of the blocks that compression saves", err);
}

int packer_finish(struct packer *packer, struct error *err)
{
	const struct pair *pair = packer->pair;
	const uint32_t magic = pair->route->to.magic;
	bool compressed = false;

	if (!packer->has_rewritten)
		return 0;
	if (magic != BTRFS_SUPER_MAGIC && magic != F2FS_SUPER_MAGIC) {
		pair_lose(pair, WHAT, EOPNOTSUPP);
		return 0;
	}
	if (write_back(packer, err) || set_property(packer, false, err))
		return -1;
	if (file_for_each_extent(pair->to_fd, note_compressed, &compressed))
		return pair_fail(pair, "map", err);
	if (compressed)
		return release_saved_blocks(pair, err);
	if (packer->can_shrink)
		pair_lose(pair, WHAT, 0);
	return 0;
}
