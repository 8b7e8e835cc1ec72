/* Btrfs has no GETFSMAP, but it lets root search its trees, which gives the same items. */
#include <stdlib.h>
#include <sys/ioctl.h>

#include "lib/base/stop.h"
#include "lib/fs/btrfs/btrfs.h"

#define RESULT_BYTES MIB

struct mounted {
	struct btrfs btrfs;
	struct block_source source; /* only to name it in errors */
	int fd;
	struct btrfs_ioctl_search_args_v2 *search;
};

/* Moves the start of the search just past the key in @last. False if no key is greater. */
static bool search_after(struct btrfs_ioctl_search_key *key, const struct item *last)
{
	key->min_objectid = last->objectid;
	key->min_type = last->type;
	key->min_offset = last->offset + 1;
	if (key->min_offset)
		return true;
	key->min_type = (uint8_t)(key->min_type + 1);
	return key->min_type || ++key->min_objectid;
}

static int fetch_items(const struct mounted *mounted, struct error *err)
{
	mounted->search->key.nr_items = UINT32_MAX;
	mounted->search->buf_size = RESULT_BYTES;
	if (ioctl(mounted->fd, BTRFS_IOC_TREE_SEARCH_V2, mounted->search) == 0)
		return stop_check(err);
	if (errno == EPERM)
		return error_set(
			err, ENOTSUP,
			"%s: only root may list the free space of a mounted Btrfs; use sudo",
			mounted->source.name);
	return error_errno(err, "%s: cannot list its free space", mounted->source.name);
}

static int search_tree(const struct btrfs *btrfs, uint64_t tree_id, item_fn *fn, void *ctx,
		       struct error *err)
{
	const struct mounted *mounted = container_of(btrfs, const struct mounted, btrfs);
	struct btrfs_ioctl_search_key *key = &mounted->search->key;
	struct item item = { 0 };

	*key = (struct btrfs_ioctl_search_key){
		.tree_id = tree_id,
		.max_objectid = UINT64_MAX,
		.max_type = UINT8_MAX,
		.max_offset = UINT64_MAX,
		.max_transid = UINT64_MAX,
	};
	do {
		const uint8_t *at = (const uint8_t *)mounted->search->buf;

		if (fetch_items(mounted, err))
			return -1;
		for (uint32_t i = 0; i < key->nr_items; i++, at = item.data + item.data_bytes) {
			struct btrfs_ioctl_search_header header;

			memcpy(&header, at, sizeof(header));
			item = (struct item){ header.objectid, header.offset, header.type,
					      at + sizeof(header), header.len };
			if (fn(ctx, &item, err))
				return -1;
		}
	} while (key->nr_items && search_after(key, &item));
	return 0;
}

static int take_geometry(struct mounted *mounted, struct error *err)
{
	struct btrfs_ioctl_fs_info_args info = { 0 };
	struct btrfs_ioctl_dev_info_args device = { 0 };
	struct btrfs_ioctl_feature_flags features = { 0 };
	struct fs *fs = &mounted->btrfs.fs;

	if (ioctl(mounted->fd, BTRFS_IOC_FS_INFO, &info) ||
	    ioctl(mounted->fd, BTRFS_IOC_GET_FEATURES, &features))
		return error_errno(err, "%s: cannot tell its devices", mounted->source.name);
	if (btrfs_check_supported(fs, info.num_devices, features.incompat_flags, err))
		return -1;
	device.devid = info.max_id;
	if (ioctl(mounted->fd, BTRFS_IOC_DEV_INFO, &device))
		return error_errno(err, "%s: cannot tell its size", mounted->source.name);
	mounted->btrfs.node_bytes = info.nodesize;
	fs->block_bytes = info.sectorsize;
	fs->size_bytes = round_down_to(device.total_bytes, info.sectorsize);
	return 0;
}

int btrfs_walk_free_mounted(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct mounted mounted = {
		.btrfs = { .fs = { .src = &mounted.source, .probe.type = "btrfs" },
			   .walk_tree = search_tree },
		.source.name = path,
		.fd = fd,
		.search = calloc(1, sizeof(*mounted.search) + RESULT_BYTES),
	};
	int ret = mounted.search ? take_geometry(&mounted, err) : error_no_memory(err);

	if (!ret && (btrfs_load_chunks(&mounted.btrfs, err) ||
		     btrfs_walk_free(&mounted.btrfs.fs, fn, ctx, err)))
		ret = -1;
	/* The kernel has checked the trees, but each search sees them at another moment. */
	if (ret && err->code == EUCLEAN)
		ret = error_set(err, EAGAIN, "%s: changed while its free space was being listed",
				path);
	free(mounted.btrfs.chunks);
	free(mounted.search);
	return ret;
}
