#include "lib/fs/edit.h"

#include "lib/fs/fs_type.h"

bool fs_can_mark_written(const char *name)
{
	const struct fs_type *type = fs_type_named(name);

	return type && type->marks_written;
}

bool marking_takes(struct marking *marking, uint64_t offset_bytes, uint64_t length_bytes)
{
	if (!marking || !extent_set_covers(marking->ranges, offset_bytes, length_bytes))
		return false;
	marking->done_bytes += length_bytes;
	progress_report(marking->progress, marking->done_bytes, marking->total_bytes);
	return true;
}

/* A survey meets every extent, and checks all that leads to it. */
int fs_mark_written(struct fs *fs, const struct device *dev, const struct extent_set *ranges,
		    struct progress *progress, struct error *err)
{
	struct marking marking = { dev, ranges, progress, 0, extent_set_bytes(ranges) };
	struct extent_set gaps = { 0 };
	int ret;

	if (!fs->type->marks_written)
		return fs_unsupported(fs, err, "its extents cannot be marked as written");
	fs->marking = &marking;
	ret = fs_find_gaps(fs, &gaps, err);
	fs->marking = NULL;
	extent_set_free(&gaps);
	if (ret && err->code == ENOTSUP && marking.done_bytes)
		err->code = EUCLEAN;
	if (ret || marking.done_bytes == marking.total_bytes)
		return ret;
	return fs_damaged(fs, err,
			  "it has %" PRIu64 " unwritten bytes where the kernel listed %" PRIu64,
			  marking.done_bytes, marking.total_bytes);
}

int fs_zero_checksums(struct fs *fs, const struct device *dev, const struct extent_set *ranges,
		      struct error *err)
{
	if (*fs->doubt)
		return fs_unsupported(fs, err, "%s", fs->doubt);
	return fs->type->zero_checksums ? fs->type->zero_checksums(fs, dev, ranges, err) : 0;
}
