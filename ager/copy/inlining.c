#include "ager/copy/inlining.h"

#include <unistd.h>

#include "lib/tree/file_extents.h"
#include "lib/tree/walk.h"

#define MAX_INLINE_BYTES 4096

struct census {
	uint64_t nr_inline;
	/* For each size, the inline files less those that are written to a block. */
	int64_t balance[MAX_INLINE_BYTES + 1];
};

static void note_first(void *ctx, const struct fiemap_extent *extent)
{
	if (!extent->fe_logical)
		*(struct fiemap_extent *)ctx = *extent;
}

static int count_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	const uint64_t size_bytes = entry->stat->stx_size;
	struct fiemap_extent first = { 0 };
	struct census *census = ctx;
	int fd;

	(void)err;
	if (entry->type != S_IFREG || !size_bytes || size_bytes > MAX_INLINE_BYTES)
		return 0;
	/* What cannot be opened or mapped, the copying will name. */
	fd = walk_open_for_ioctl(entry);
	if (fd < 0)
		return 0;
	file_for_each_extent(fd, note_first, &first);
	close(fd);
	if (first.fe_length < size_bytes || first.fe_flags & FIEMAP_EXTENT_UNWRITTEN)
		return 0;
	if (!(first.fe_flags & FIEMAP_EXTENT_DATA_INLINE)) {
		census->balance[size_bytes]--;
		return 0;
	}
	census->nr_inline++;
	/* The limit is on the size after compression, which is not told. */
	census->balance[extent_is_compressed(&first) ?
				min_u64(size_bytes, INLINING_BTRFS_DEFAULT_BYTES) :
				size_bytes]++;
	return 0;
}

/* The default, unless another is better. */
static uint32_t best_limit(const struct census *census)
{
	int64_t sum = 0, best_sum = 0;
	uint32_t best = 0;

	for (uint32_t bytes = 1; bytes <= MAX_INLINE_BYTES; bytes++) {
		sum += census->balance[bytes];
		if (sum > best_sum || (sum == best_sum && bytes == INLINING_BTRFS_DEFAULT_BYTES)) {
			best_sum = sum;
			best = bytes;
		}
	}
	return best;
}

int inlining_survey(struct inlining *inlining, const char *root, struct error *err)
{
	static const struct walk_visitor visitor = { .statx_mask = STATX_SIZE, .file = count_file };
	struct left_out ignored = { 0 };
	struct census census = { 0 };

	if (tree_walk_counting(root, &visitor, &census, &ignored, err))
		return -1;
	*inlining = (struct inlining){ census.nr_inline, best_limit(&census) };
	return 0;
}
