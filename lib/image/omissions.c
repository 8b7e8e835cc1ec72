#include "lib/image/omissions.h"

#include "lib/dev/slice.h"
#include "lib/fs/old_records.h"
#include "lib/image/fit.h"
#include "lib/image/lineage.h"
#include "lib/image/read/image_walk.h"
#include "lib/text/jsonio.h"

/* Records are written one after another, so any that are left start a range. */
#define LOOK_BYTES (64 * KIB)
#define MAX_LOOKS 64

/* A file system of an image: the whole of it, or one of its partitions. */
struct journal {
	struct fs *fs;
	struct extent place;
	struct extent_set old; /* the ranges of its old records, in the image */
};

typedef int journal_fn(void *ctx, const struct journal *journal, struct error *err);

struct excuse {
	struct block_source *other;
	const struct extent_set *ignored;
	struct extent_set *differing;
};

static struct json_object *hollow_of(const struct image *image)
{
	struct json_object *provenance = image_provenance(image);

	return provenance ? json_find(provenance, "hollow") : NULL;
}

const struct extent_set *image_hollow_gaps(const struct image *image)
{
	return hollow_of(image) ? image_gaps(image) : NULL;
}

const char *image_hollow_read_warning(const struct image *image, enum gap_policy policy)
{
	const bool has_gaps = image_gaps(image)->count;

	if (policy == GAPS_ZERO && hollow_of(image) && has_gaps)
		return "the image's files are hollow, so their blocks are zeroed or deallocated, and an SSD answers reads of them without reading its flash; for a benchmark that reads them, use --gaps fill";
	if (policy != GAPS_FILL && lineage_keeps_metadata(image_provenance(image)))
		return "the image keeps only metadata, so its files' blocks are zeroed or deallocated, and an SSD answers reads of them without reading its flash; for a benchmark that reads them, use --gaps fill";
	return NULL;
}

const char *image_hollow_warning(const struct image *image, enum gap_policy policy)
{
	const struct json_object *hollow = hollow_of(image);
	uint64_t bytes, checksummed_bytes;

	if (policy == GAPS_FILL && !hollow && !image_stored(image) &&
	    lineage_keeps_metadata(image_provenance(image)))
		return "it keeps only metadata, and in a pipe its files cannot be found, so they get zeros even with --gaps fill; restore it from a file";
	if (!hollow || !image_gaps(image)->count)
		return NULL;
	bytes = json_object_get_uint64(json_find(hollow, "bytes"));
	checksummed_bytes = json_object_get_uint64(json_find(hollow, "checksummed_bytes"));
	if (policy == GAPS_FILL && checksummed_bytes)
		return "its hollow files have data checksums, so they get zeros even with --gaps fill; make it with --mount-options nodatasum, or with --data final";
	if (policy == GAPS_SKIP && bytes > checksummed_bytes)
		return "its files are hollow, so with --gaps skip whoever can read them reads what the device held before";
	return NULL;
}

/* Of a file system that cannot be read, saving kept every byte. */
static int visit_journal(struct block_source *image, struct extent place, journal_fn *fn, void *ctx,
			 struct error *err)
{
	struct journal journal = { .place = place };
	struct old_records records = { 0 };
	struct block_source *src;
	int ret = 0;

	if (place.end_bytes > image->size_bytes)
		return 0;
	if (source_slice(&src, image, place, image->name, err))
		return -1;
	if (fs_open(&journal.fs, src, err) || fs_find_old_records(journal.fs, &records, err))
		ret = err->code == ENOTSUP || err->code == EUCLEAN ? 0 : -1;
	else if (extent_set_union(&records.zeroed, &records.zeroed, &records.stamped, err) ||
		 extent_set_add_moved(&journal.old, &records.zeroed,
				      (struct extent){ 0, src->size_bytes }, place.start_bytes,
				      err) ||
		 fn(ctx, &journal, err))
		ret = -1;
	extent_set_free(&journal.old);
	old_records_free(&records);
	fs_close(journal.fs);
	source_close(src);
	return ret;
}

static int for_each_journal(struct image *image, journal_fn *fn, void *ctx, struct error *err)
{
	struct block_source *src = image_source(image);
	const struct disk_table *table;

	if (!image_is_stored(image) || !src || !image_gaps(image)->count)
		return 0;
	table = image_partition(image) ? NULL : image_table(image, NULL);
	if (!table)
		return visit_journal(src, (struct extent){ 0, src->size_bytes }, fn, ctx, err);
	disk_table_for_each(p, table)
		if (!p->is_extended && visit_journal(src, p->place, fn, ctx, err))
			return -1;
	return 0;
}

static int add_ranges(void *ranges, const struct journal *journal, struct error *err)
{
	return extent_set_union(ranges, ranges, &journal->old, err);
}

int image_find_old_records(struct image *image, struct extent_set *ranges, struct error *err)
{
	return for_each_journal(image, add_ranges, ranges, err);
}

static int excuse_journal(void *ctx, const struct journal *journal, struct error *err)
{
	const struct excuse *excuse = ctx;
	struct extent_set judged = { 0 }, within = { 0 };
	struct block_source *other = NULL;
	bool are_old = false;
	bool failed = extent_set_intersect(&judged, &journal->old, excuse->differing, err);

	if (!failed && judged.count)
		failed = extent_set_subtract(&judged, &journal->old, excuse->ignored, err) ||
			 extent_set_add_moved(&within, &judged, journal->place, 0, err) ||
			 source_slice(&other, excuse->other, journal->place, excuse->other->name,
				      err) ||
			 fs_judge_records(journal->fs, other, &within, &are_old, err);
	if (!failed && are_old)
		failed = extent_set_subtract(excuse->differing, excuse->differing, &journal->old,
					     err);
	source_close(other);
	extent_set_free(&judged);
	extent_set_free(&within);
	return failed ? -1 : 0;
}

static int excuse_outside(struct image *image, const struct device *dev,
			  const struct extent_set *ignored, struct extent_set *differing,
			  struct error *err)
{
	struct excuse excuse = { NULL, ignored, differing };
	int ret;

	if (!differing->count)
		return 0;
	if (source_from_device(&excuse.other, dev, err))
		return -1;
	ret = for_each_journal(image, excuse_journal, &excuse, err);
	source_close(excuse.other);
	return ret;
}

int image_excuse_old_records(struct image *image, const struct device *dev,
			     struct extent_set *differing, struct error *err)
{
	return excuse_outside(image, dev, &(const struct extent_set){ 0 }, differing, err);
}

/* Adds to @differing what differs at the starts of @ranges. */
static int look(struct image *image, const struct device *dev, const struct extent_set *ranges,
		struct extent_set *differing, struct error *err)
{
	const struct restore_options options = { 0 };
	struct extent_set looks = { 0 };
	int ret = 0;

	for (size_t i = 0; i < min_u64(ranges->count, MAX_LOOKS) && !ret; i++)
		ret = extent_set_add(&looks, ranges->extents[i].start_bytes,
				     min_u64(extent_bytes(&ranges->extents[i]), LOOK_BYTES), err);
	if (!ret && looks.count)
		ret = image_compare(image, dev, &looks, &options, differing, err);
	extent_set_free(&looks);
	return ret;
}

int image_add_old_records(struct image *image, const struct device *dev, struct extent_set *dirty,
			  struct error *err)
{
	struct extent_set rest = { 0 }, differing = { 0 };
	bool failed = image_find_old_records(image, &rest, err) ||
		      extent_set_subtract(&rest, &rest, dirty, err) ||
		      look(image, dev, &rest, &differing, err);

	if (!failed && differing.count)
		failed = excuse_outside(image, dev, dirty, &differing, err) ||
			 (!differing.count && extent_set_union(dirty, dirty, &rest, err));
	extent_set_free(&rest);
	extent_set_free(&differing);
	return failed ? -1 : 0;
}
