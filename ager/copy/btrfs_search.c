#include "ager/copy/btrfs_search.h"

#include <sys/ioctl.h>

int btrfs_search(int fd, uint64_t tree_id, uint64_t objectid, uint32_t type, item_fn *fn, void *ctx,
		 struct error *err)
{
	union {
		struct btrfs_ioctl_search_args_v2 args;
		/* The largest item fills a node. */
		char room[sizeof(struct btrfs_ioctl_search_args_v2) + 64 * KIB];
	} search;
	struct btrfs_ioctl_search_args_v2 *args = &search.args;

	args->key = (struct btrfs_ioctl_search_key){
		.tree_id = tree_id,
		.min_objectid = objectid,
		.max_objectid = objectid,
		.min_type = type,
		.max_type = type,
		.max_offset = UINT64_MAX,
		.max_transid = UINT64_MAX,
	};
	do {
		const uint8_t *at = (const uint8_t *)args->buf;

		args->key.nr_items = UINT32_MAX;
		args->buf_size = sizeof(search) - sizeof(*args);
		if (ioctl(fd, BTRFS_IOC_TREE_SEARCH_V2, args))
			return error_errno(err, "cannot search the trees of the Btrfs");
		for (uint32_t i = 0; i < args->key.nr_items; i++) {
			struct btrfs_ioctl_search_header header;
			struct item item;

			memcpy(&header, at, sizeof(header));
			item = (struct item){ header.objectid, header.offset, header.type,
					      at + sizeof(header), header.len };
			if (fn(ctx, &item, err))
				return -1;
			at = item.data + item.data_bytes;
			args->key.min_offset = item.offset + 1;
		}
	} while (args->key.nr_items && args->key.min_offset);
	return 0;
}
