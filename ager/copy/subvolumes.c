#include "ager/copy/subvolumes.h"

#include <stdio.h>
#include <sys/ioctl.h>

#include "ager/copy/btrfs_search.h"

#define DEFAULT "the default subvolume"

bool subvolume_is_here(const struct pair *pair)
{
	return pair->route->from.magic == BTRFS_SUPER_MAGIC && pair->entry->depth &&
	       pair->entry->inode == BTRFS_FIRST_FREE_OBJECTID;
}

int subvolume_make(const struct pair *pair, struct error *err)
{
	struct btrfs_ioctl_vol_args args = { 0 };

	snprintf(args.name, sizeof(args.name), "%s", pair->entry->name);
	if (pair->route->to.magic != BTRFS_SUPER_MAGIC)
		errno = EOPNOTSUPP;
	else if (ioctl(pair->to_dir_fd, BTRFS_IOC_SUBVOL_CREATE, &args) == 0)
		return 0;
	if (pair_refused(pair, "subvolumes", err))
		return -1;
	return mkdirat(pair->to_dir_fd, pair->entry->name, S_IRWXU) ?
		       pair_fail(pair, "make the folder", err) :
		       0;
}

static int note_default(void *ctx, const struct item *item, struct error *err)
{
	(void)err;
	if (item->data_bytes >= sizeof(struct btrfs_dir_item))
		*(uint64_t *)ctx = btrfs_get(64, item->data, btrfs_dir_item, location.objectid);
	return 0;
}

/* 0 if we may not know. */
static uint64_t default_of(int fd)
{
	struct error ignored;
	uint64_t id = 0;

	btrfs_search(fd, BTRFS_ROOT_TREE_OBJECTID, BTRFS_ROOT_TREE_DIR_OBJECTID, BTRFS_DIR_ITEM_KEY,
		     note_default, &id, &ignored);
	return id;
}

int subvolume_copy_settings(const struct pair *pair, bool owns_file_system, bool *read_only,
			    struct error *err)
{
	struct btrfs_ioctl_get_subvol_info_args from = { 0 }, to = { 0 };
	uint64_t flags = 0;

	*read_only = false;
	/* This one fails on a plain folder, whose loss is recorded. */
	if (pair->route->to.magic != BTRFS_SUPER_MAGIC ||
	    ioctl(pair->to_fd, BTRFS_IOC_SUBVOL_GETFLAGS, &flags))
		return 0;
	/* Older kernels return 1 for success. */
	if (ioctl(pair->from_fd, BTRFS_IOC_SUBVOL_GETFLAGS, &flags) ||
	    ioctl(pair->from_fd, BTRFS_IOC_GET_SUBVOL_INFO, &from) < 0 ||
	    ioctl(pair->to_fd, BTRFS_IOC_GET_SUBVOL_INFO, &to) < 0)
		return pair_refused(pair, "the settings of subvolumes", err);
	*read_only = flags & BTRFS_SUBVOL_RDONLY;
	if (!is_all_zero(from.parent_uuid, sizeof(from.parent_uuid)) ||
	    !is_all_zero(from.received_uuid, sizeof(from.received_uuid)))
		pair_lose(pair, "the origin and shared metadata of snapshots", 0);
	if (owns_file_system && from.treeid != to.treeid)
		pair_lose(pair, "the numbers of subvolumes", 0);
	if (from.treeid != default_of(pair->from_fd))
		return 0;
	if (!owns_file_system)
		pair_lose(pair, DEFAULT, 0);
	else if (ioctl(pair->to_fd, BTRFS_IOC_DEFAULT_SUBVOL, &to.treeid))
		return pair_refused(pair, DEFAULT, err);
	return 0;
}

int subvolume_seal(const struct pair *pair, struct error *err)
{
	const uint64_t flags = BTRFS_SUBVOL_RDONLY;

	if (ioctl(pair->to_fd, BTRFS_IOC_SUBVOL_SETFLAGS, &flags))
		return pair_refused(pair, "read-only subvolumes", err);
	return 0;
}
