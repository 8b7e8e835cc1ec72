/*
 * A search lists items of every type in the order of their keys, and does not say why it stopped.
 * So the items of a file are known to be all of them only if one of a later inode follows, or
 * if a search from the last of them finds nothing.
 */
#include "lib/layout/btrfs_items.h"

#include <endian.h>
#include <inttypes.h>
#include <linux/btrfs_tree.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "lib/base/stop.h"
#include "lib/base/u64_map.h"

#define BUFFER_BYTES (32 * KIB)
/* The inode, its name, and an extent or two. */
#define USUAL_ITEMS 4
/* To go on with a file that has more. */
#define MORE_ITEMS 256
#define INLINE_DATA_AT offsetof(struct btrfs_file_extent_item, disk_bytenr)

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

static int search_from(struct btrfs_items *items, uint64_t number, uint64_t offset_bytes,
		       uint64_t nr_items)
{
	struct btrfs_ioctl_search_args_v2 *args = &items->search.args;

	/* With no tree named, it is that of the directory's subvolume. */
	args->key = (struct btrfs_ioctl_search_key){
		.min_objectid = number,
		.max_objectid = UINT64_MAX,
		.min_type = BTRFS_EXTENT_DATA_KEY,
		.max_type = UINT8_MAX,
		.min_offset = offset_bytes,
		.max_offset = UINT64_MAX,
		.max_transid = UINT64_MAX,
		.nr_items = (uint32_t)min_u64(nr_items, UINT32_MAX),
	};
	args->buf_size = BUFFER_BYTES;
	items->unread.first = (const void *)args->buf;
	items->unread.count = 0;
	if (ioctl(items->dir_fd, BTRFS_IOC_TREE_SEARCH_V2, args))
		return -1;
	items->unread.count = args->key.nr_items;
	return 0;
}

/* One file, as far as its items have been read. */
struct reading {
	uint64_t number;
	struct layout_builder *builder;
	uint64_t next_offset_bytes; /* 0 until an item is found */
	struct u64_map split; /* the compressed extents of which it has parts, by their places */
};

/* A compressed extent is stored and read whole, however many parts of it a file still has. */
static int add_compressed(struct reading *file, const struct btrfs_file_extent_item *item,
			  struct fiemap_extent *extent, struct error *err)
{
	uint64_t *nr_parts;

	extent->fe_physical = le64toh(item->disk_bytenr);
	if (item->num_bytes != item->ram_bytes) {
		if (u64_map_at(&file->split, extent->fe_physical, &nr_parts, err))
			return -1;
		if ((*nr_parts)++)
			return 0;
	}
	layout_add_compressed(file->builder, extent, le64toh(item->disk_num_bytes));
	return 0;
}

static void add_inline(struct layout_builder *builder, const struct found *found)
{
	const struct fiemap_extent extent = {
		.fe_length = le64toh(found->item.ram_bytes),
		.fe_flags = FIEMAP_EXTENT_DATA_INLINE,
	};

	if (found->item.compression)
		layout_add_compressed(builder, &extent, found->header.len - INLINE_DATA_AT);
	else
		layout_add(builder, &extent);
}

static int add_item(struct reading *file, const struct found *found, struct error *err)
{
	const struct btrfs_file_extent_item *item = &found->item;
	/* The item does not tell whether another file has its blocks too, so any may. */
	struct fiemap_extent extent = { .fe_logical = found->header.offset,
					.fe_flags = FIEMAP_EXTENT_SHARED };

	file->next_offset_bytes = found->header.offset + 1;
	if (item->type == BTRFS_FILE_EXTENT_INLINE) {
		add_inline(file->builder, found);
		return 0;
	}
	/* A hole. */
	if (!item->disk_bytenr)
		return 0;
	extent.fe_length = le64toh(item->num_bytes);
	if (item->compression)
		return add_compressed(file, item, &extent, err);
	extent.fe_physical = le64toh(item->disk_bytenr) + le64toh(item->offset);
	if (item->type == BTRFS_FILE_EXTENT_PREALLOC)
		extent.fe_flags |= FIEMAP_EXTENT_UNWRITTEN;
	layout_add(file->builder, &extent);
	return 0;
}

/* Leaves in @unread only the items of later inodes. */
static int take_items(struct reading *file, struct item_list *unread, struct error *err)
{
	for (; unread->count && unread->first->header.objectid <= file->number; drop_first(unread))
		if (unread->first->header.objectid == file->number &&
		    unread->first->header.type == BTRFS_EXTENT_DATA_KEY &&
		    add_item(file, unread->first, err))
			return -1;
	return 0;
}

static int read_items(struct reading *file, struct btrfs_items *items, struct error *err)
{
	uint64_t nr_items = USUAL_ITEMS * (items->last_number - file->number + 1);

	if (take_items(file, &items->unread, err))
		return -1;
	for (; !items->unread.count; nr_items = MORE_ITEMS) {
		const uint64_t offset_bytes = file->next_offset_bytes;

		if (search_from(items, file->number, offset_bytes, nr_items))
			return offset_bytes ?
				       error_errno(err, "cannot list the extents of inode %" PRIu64,
						   file->number) :
				       0;
		if (take_items(file, &items->unread, err) || stop_check(err))
			return -1;
		if (file->next_offset_bytes == offset_bytes)
			break;
	}
	return 0;
}

int btrfs_items_add_extents(struct btrfs_items *items, uint64_t number,
			    struct layout_builder *builder, struct error *err)
{
	struct reading file = { .number = number, .builder = builder };
	const int ret = read_items(&file, items, err);

	u64_map_free(&file.split);
	return ret ? -1 : file.next_offset_bytes != 0;
}
