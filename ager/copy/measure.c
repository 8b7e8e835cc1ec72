/* What a copy of a tree will ask of its target. */
#include <unistd.h>

#include "ager/copy/file_map.h"
#include "ager/copy/tree.h"
#include "lib/dev/sync.h"
#include "lib/extent/extent_pile.h"
#include "lib/tree/link_set.h"

struct measurer {
	struct tree_size *size;
	struct side side;
	struct link_set links;
	struct extent_pile shared; /* by address */
	uint64_t shared_bytes;	   /* as often as they are used */
	struct u64_map packed;	   /* the compressed extents that were met, in files that share */
};

static int add_shared(struct measurer *measurer, const struct file_map *map, struct error *err)
{
	for (size_t i = 0; i < map->nr_shared; i++) {
		const struct extent *range = &map->shared[i].range;
		const uint64_t end_bytes = min_u64(range->end_bytes, map->size_bytes);

		if (end_bytes <= range->start_bytes)
			continue;
		measurer->shared_bytes += end_bytes - range->start_bytes;
		if (extent_pile_add(&measurer->shared, map->shared[i].address,
				    end_bytes - range->start_bytes, err))
			return -1;
	}
	return 0;
}

static int add_packed(struct measurer *measurer, const struct file_map *map, struct error *err)
{
	uint64_t saved_bytes = map->nr_packed ? 0 : extent_set_bytes(&map->compressed);

	for (size_t i = 0; i < map->nr_packed; i++) {
		const struct packed_range *packed = &map->packed[i];
		const uint64_t bytes = min_u64(packed->range.end_bytes, map->size_bytes) -
				       min_u64(packed->range.start_bytes, map->size_bytes);
		uint64_t *times_met = NULL;

		if (map->nr_shared && packed->disk_address &&
		    u64_map_at(&measurer->packed, packed->disk_address, &times_met, err))
			return -1;
		if (!times_met || (*times_met)++ == 0)
			saved_bytes += bytes - min_u64(bytes, packed->disk_bytes);
	}
	measurer->size->compression_saves_bytes += saved_bytes;
	return 0;
}

static int measure_contents(struct measurer *measurer, const struct walk_entry *entry,
			    struct error *err)
{
	const int fd = walk_open(entry);
	struct file_map map;
	int ret;

	if (fd < 0)
		return tree_is_locked(errno) ? 0 : walk_fail(entry, "cannot open", err);
	ret = file_map_read(&map, &measurer->side, entry, fd, err) ||
	      add_shared(measurer, &map, err) || add_packed(measurer, &map, err);
	measurer->size->used_bytes += extent_set_bytes(&map.allocated);
	measurer->size->unwritten_bytes += extent_set_bytes(&map.unwritten);
	file_map_free(&map);
	close(fd);
	return ret ? -1 : 0;
}

static int measure_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct measurer *measurer = ctx;
	const int met =
		entry->stat->stx_nlink < 2 ?
			0 :
			link_set_meet_inode(&measurer->links, entry->devno, entry->inode, err);

	if (met < 0)
		return -1;
	measurer->size->nr_inodes += !met;
	if (!S_ISREG(entry->type))
		return 0;
	measurer->size->nr_files++;
	measurer->size->bytes += entry->stat->stx_size;
	return met ? 0 : measure_contents(measurer, entry, err);
}

static int measure_folder(void *ctx, const struct walk_entry *entry, struct error *err)
{
	const struct measurer *measurer = ctx;

	(void)err;
	measurer->size->nr_folders += entry->depth > 0;
	measurer->size->nr_inodes++;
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
	struct measurer measurer = { .size = size };
	struct extent_set shared = { 0 };
	int ret;

	*size = (struct tree_size){ 0 };
	ret = sync_file_system(source, err) || side_examine(&measurer.side, source, err) ||
	      tree_walk(source, &visitor, &measurer, err) ||
	      extent_pile_drain(&measurer.shared, &shared, err);
	size->sharing_saves_bytes = measurer.shared_bytes - extent_set_bytes(&shared);
	extent_set_free(&shared);
	extent_pile_free(&measurer.shared);
	u64_map_free(&measurer.packed);
	link_set_free(&measurer.links);
	return ret ? -1 : 0;
}

uint64_t tree_size_on(const struct tree_size *size, const char *type)
{
	const bool is_btrfs = strcmp(type, "btrfs") == 0;
	uint64_t saved_bytes = 0;

	if (is_btrfs || strcmp(type, "xfs") == 0)
		saved_bytes += size->sharing_saves_bytes;
	if (is_btrfs)
		saved_bytes += size->compression_saves_bytes;
	return size->used_bytes - min_u64(size->used_bytes, saved_bytes);
}
