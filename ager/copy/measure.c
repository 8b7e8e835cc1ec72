/* What a copy of a tree will ask of its target. */
#include <unistd.h>

#include "ager/copy/tree.h"
#include "lib/dev/sync.h"
#include "lib/tree/file_extents.h"
#include "lib/tree/walk.h"

static void note_unwritten(void *ctx, const struct fiemap_extent *extent)
{
	if (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN)
		*(uint64_t *)ctx += extent->fe_length;
}

static int measure_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct tree_size *size = ctx;
	const uint64_t nr_names = max_u64(entry->stat->stx_nlink, 1);
	const uint64_t used_bytes =
		min_u64(entry->stat->stx_size, entry->stat->stx_blocks * KERNEL_SECTOR_BYTES);
	uint64_t unwritten_bytes = 0;
	int fd;

	size->nr_inodes++;
	if (!S_ISREG(entry->type))
		return 0;
	fd = walk_open(entry);
	if (fd < 0)
		return walk_fail(entry, "cannot open", err);
	file_for_each_extent(fd, note_unwritten, &unwritten_bytes);
	close(fd);
	size->nr_files++;
	size->bytes += entry->stat->stx_size;
	size->used_bytes += used_bytes / nr_names;
	size->written_bytes += (used_bytes - min_u64(used_bytes, unwritten_bytes)) / nr_names;
	return 0;
}

static int measure_folder(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct tree_size *size = ctx;

	(void)err;
	size->nr_folders += entry->depth > 0;
	size->nr_inodes++;
	return 0;
}

int tree_measure(const char *source, struct tree_size *size, struct error *err)
{
	static const struct walk_visitor visitor = {
		.statx_mask = STATX_SIZE | STATX_BLOCKS | STATX_NLINK,
		.enter = measure_folder,
		.file = measure_file,
		.denied = tree_excuse_lost_and_found,
	};

	*size = (struct tree_size){ 0 };
	return sync_file_system(source, err) ? -1 : tree_walk(source, &visitor, size, err);
}
