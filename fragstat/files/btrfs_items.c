#include "fragstat/files/btrfs_items.h"

#include <endian.h>
#include <linux/btrfs_tree.h>
#include <sys/ioctl.h>

/* How a search lists a plain extent. The header is in our byte order, and the item is as on disk.
 */
struct found {
	struct btrfs_ioctl_search_header header;
	struct btrfs_file_extent_item item;
} __attribute__((packed));

#define MAX_FOUND (BTRFS_SEARCH_ARGS_BUFSIZE / sizeof(struct found))

static bool is_plain(const struct found *found)
{
	const struct btrfs_file_extent_item *item = &found->item;

	return found->header.len == sizeof(*item) && item->type != BTRFS_FILE_EXTENT_INLINE &&
	       !item->compression && !item->encryption && !item->other_encoding;
}

static struct fiemap_extent decode(const struct found *found)
{
	const struct btrfs_file_extent_item *item = &found->item;

	return (struct fiemap_extent){
		.fe_logical = found->header.offset,
		.fe_physical = le64toh(item->disk_bytenr) + le64toh(item->offset),
		.fe_length = le64toh(item->num_bytes),
		.fe_flags = item->type == BTRFS_FILE_EXTENT_PREALLOC ? FIEMAP_EXTENT_UNWRITTEN : 0,
	};
}

bool btrfs_items_for_each_extent(int dir_fd, uint64_t number, file_extent_fn *fn, void *ctx)
{
	struct btrfs_ioctl_search_args search;
	const struct found *found = (const void *)search.buf;
	uint32_t count;

	/* With no tree named, it is that of the directory's subvolume. */
	search.key = (struct btrfs_ioctl_search_key){
		.min_objectid = number,
		.max_objectid = number,
		.min_type = BTRFS_EXTENT_DATA_KEY,
		.max_type = BTRFS_EXTENT_DATA_KEY,
		.max_offset = UINT64_MAX,
		.max_transid = UINT64_MAX,
		.nr_items = MAX_FOUND,
	};
	if (ioctl(dir_fd, BTRFS_IOC_TREE_SEARCH, &search))
		return false;
	count = search.key.nr_items;
	/* A file without items may have gone, and one that fills the buffer may have more. */
	if (!count || count == MAX_FOUND)
		return false;
	for (uint32_t i = 0; i < count; i++)
		if (!is_plain(&found[i]))
			return false;
	for (uint32_t i = 0; i < count; i++) {
		const struct fiemap_extent extent = decode(&found[i]);
		const bool is_hole = !found[i].item.disk_bytenr;

		if (!is_hole)
			fn(ctx, &extent);
	}
	return true;
}
