#include "lib/fs/survey.h"

#include "lib/extent/extent_pile.h"
#include "lib/fs/fs_type.h"

struct survey {
	struct fs *fs;
	bool is_of_metadata;
	struct extent_pile piles[NR_RANGE_USES];
	struct extent_set sets[NR_RANGE_USES]; /* the piles, once they are complete */
};

int survey_add(struct survey *survey, enum range_use use, uint64_t offset_bytes,
	       uint64_t length_bytes, struct error *err)
{
	if (!range_fits(offset_bytes, length_bytes, survey->fs->size_bytes))
		return fs_damaged(survey->fs, err,
				  "it has an extent at offset %" PRIu64 " that passes its end",
				  offset_bytes);
	return extent_pile_add(&survey->piles[use], offset_bytes, length_bytes, err);
}

bool survey_is_of_metadata(const struct survey *survey)
{
	return survey->is_of_metadata;
}

static int add_free(void *survey, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	return survey_add(survey, USE_FREE, offset_bytes, length_bytes, err);
}

/* Checksums cannot show a map that is whole but wrong. Comparing it with the files can. */
static int check_free_is_unused(const struct survey *survey, enum range_use use, struct error *err)
{
	struct extent_set both = { 0 };
	int ret = extent_set_intersect(&both, &survey->sets[USE_FREE], &survey->sets[use], err);

	if (!ret && both.count)
		ret = fs_damaged(survey->fs, err,
				 "the block at offset %" PRIu64 " is in use but marked free",
				 both.extents[0].start_bytes);
	extent_set_free(&both);
	return ret;
}

static int survey_run(struct survey *survey, struct error *err)
{
	struct fs *fs = survey->fs;

	if (*fs->doubt)
		return error_set(err, ENOTSUP, "%s: the %s file system's maps may be stale: %s",
				 fs->src->name, fs->probe.type, fs->doubt);
	if (fs_walk_free(fs, add_free, survey, err) || fs->type->survey(fs, survey, err))
		return -1;
	for (enum range_use use = USE_FREE; use < NR_RANGE_USES; use++)
		if (extent_pile_drain(&survey->piles[use], &survey->sets[use], err))
			return -1;
	for (enum range_use use = USE_UNWRITTEN; use <= USE_OTHER; use++)
		if (check_free_is_unused(survey, use, err))
			return -1;
	return 0;
}

static void forget(struct survey *survey)
{
	for (enum range_use use = USE_FREE; use < NR_RANGE_USES; use++) {
		extent_pile_free(&survey->piles[use]);
		extent_set_free(&survey->sets[use]);
	}
}

/* Adds to @out the ranges that have a use from @first to @last, and none that keeps more. */
static int find_uses(struct fs *fs, enum range_use first, enum range_use last,
		     struct extent_set *out, struct error *err)
{
	struct survey survey = { .fs = fs };
	struct extent_set *found = &survey.sets[first];
	int ret = survey_run(&survey, err);

	for (enum range_use use = first + 1; use < NR_RANGE_USES && !ret; use++)
		ret = use <= last ? extent_set_union(found, found, &survey.sets[use], err) :
				    extent_set_subtract(found, found, &survey.sets[use], err);
	if (!ret)
		ret = extent_set_union(out, out, found, err);
	forget(&survey);
	return ret;
}

int fs_find_gaps(struct fs *fs, struct extent_set *gaps, struct error *err)
{
	return find_uses(fs, USE_FREE, USE_UNWRITTEN, gaps, err);
}

static int check_tells_contents(const struct fs *fs, struct error *err)
{
	if (!fs->type->finds_file_data || fs->type->checksums_data)
		return error_set(err, ENOTSUP,
				 "%s: file contents can be told from metadata on ext2/3/4 and XFS, "
				 "not on %s",
				 fs->src->name, fs->probe.type);
	return 0;
}

int fs_find_file_data(struct fs *fs, struct extent_set *data, struct error *err)
{
	return check_tells_contents(fs, err) ?
		       -1 :
		       find_uses(fs, USE_FILE_DATA, USE_FILE_DATA, data, err);
}

int fs_find_all_but_metadata(struct fs *fs, struct extent_set *rest, struct error *err)
{
	struct survey survey = { .fs = fs, .is_of_metadata = true };
	struct extent_set *found = &survey.sets[USE_OTHER];
	const bool failed = check_tells_contents(fs, err) || survey_run(&survey, err) ||
			    extent_set_subtract(found, found, &survey.sets[USE_STALE], err) ||
			    extent_set_invert(found, found, fs->src->size_bytes, err) ||
			    extent_set_union(rest, rest, found, err);

	forget(&survey);
	return failed ? -1 : 0;
}

int fs_find_contents(struct fs *fs, struct extent_set *data, struct extent_set *unchecked,
		     struct error *err)
{
	struct survey survey = { .fs = fs };
	struct extent_set *found = &survey.sets[USE_FILE_DATA];
	bool failed;

	if (!fs->type->finds_file_data)
		return fs_unsupported(fs, err, "file contents cannot be told from its metadata");
	failed = survey_run(&survey, err) ||
		 extent_set_subtract(found, found, &survey.sets[USE_OTHER], err) ||
		 extent_set_union(data, data, found, err) ||
		 extent_set_subtract(found, found, &survey.sets[USE_RESERVED], err) ||
		 extent_set_union(unchecked, unchecked, found, err);
	forget(&survey);
	return failed ? -1 : 0;
}
