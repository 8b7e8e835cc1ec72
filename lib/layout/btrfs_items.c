/*
 * A search lists items of every type in the order of their keys, and does not say why it stopped.
 * So the items of a file are known to be all of them only if one of a later inode follows.
 */
#include "lib/layout/btrfs_items.h"

#include <endian.h>
#include <linux/btrfs_tree.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "lib/base/util.h"

#define BUFFER_BYTES (32 * KIB)
/* The inode, its name, and an extent or two. */
#define USUAL_ITEMS 4
/* A file with more may be left to FIEMAP. */
#define MOST_ITEMS 256

/* The header is in our byte order. What follows is as on disk, and an item only for an extent. */
struct found {
	struct btrfs_ioctl_search_header header;
	struct btrfs_file_extent_item item;
} __attribute__((packed));

/* Items one after another in the buffer. */
struct item_list {
	const struct found *first;
	uint32_t count;
};

struct btrfs_items {
	int dir_fd;
	uint64_t last_number;
	struct item_list unread;
	union {
		struct btrfs_ioctl_search_args_v2 args;
		char room[sizeof(struct btrfs_ioctl_search_args_v2) + BUFFER_BYTES];
	} search;
};

struct btrfs_items *btrfs_items_new(void)
{
	return calloc(1, sizeof(struct btrfs_items));
}

void btrfs_items_begin(struct btrfs_items *items, int dir_fd, uint64_t last_number)
{
	items->dir_fd = dir_fd;
	items->last_number = last_number;
	items->unread.count = 0;
}

static void drop_first(struct item_list *list)
{
	const char *bytes = (const char *)list->first;

	list->first = (const void *)(bytes + sizeof(list->first->header) + list->first->header.len);
	list->count--;
}

static void search_from(struct btrfs_items *items, uint64_t number, uint64_t nr_items)
{
	struct btrfs_ioctl_search_args_v2 *args = &items->search.args;

	/* With no tree named, it is that of the directory's subvolume. */
	args->key = (struct btrfs_ioctl_search_key){
		.min_objectid = number,
		.max_objectid = UINT64_MAX,
		.min_type = BTRFS_EXTENT_DATA_KEY,
		.max_type = UINT8_MAX,
		.max_offset = UINT64_MAX,
		.max_transid = UINT64_MAX,
		.nr_items = (uint32_t)min_u64(nr_items, UINT32_MAX),
	};
	args->buf_size = BUFFER_BYTES;
	items->unread.first = (const void *)args->buf;
	items->unread.count =
		ioctl(items->dir_fd, BTRFS_IOC_TREE_SEARCH_V2, args) ? 0 : args->key.nr_items;
}

/* Takes the extent items of the inode @number. Returns whether they are all that it has. */
static bool take_extents(struct item_list *unread, uint64_t number, struct item_list *extents)
{
	*extents = (struct item_list){ 0 };
	for (; unread->count && unread->first->header.objectid <= number; drop_first(unread)) {
		if (unread->first->header.objectid != number ||
		    unread->first->header.type != BTRFS_EXTENT_DATA_KEY)
			continue;
		if (!extents->count++)
			extents->first = unread->first;
	}
	return unread->count > 0;
}

static bool find_extents(struct btrfs_items *items, uint64_t number, struct item_list *extents)
{
	if (take_extents(&items->unread, number, extents))
		return true;
	search_from(items, number, USUAL_ITEMS * (items->last_number - number + 1));
	if (take_extents(&items->unread, number, extents))
		return true;
	search_from(items, number, MOST_ITEMS + 1);
	return take_extents(&items->unread, number, extents);
}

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

bool btrfs_items_for_each_extent(struct btrfs_items *items, uint64_t number, file_extent_fn *fn,
				 void *ctx)
{
	struct item_list extents;

	/* A file without items may have gone. */
	if (!find_extents(items, number, &extents) || !extents.count)
		return false;
	for (struct item_list rest = extents; rest.count; drop_first(&rest))
		if (!is_plain(rest.first))
			return false;
	for (; extents.count; drop_first(&extents)) {
		const struct fiemap_extent extent = decode(extents.first);
		const bool is_hole = !extents.first->item.disk_bytenr;

		if (!is_hole)
			fn(ctx, &extent);
	}
	return true;
}
