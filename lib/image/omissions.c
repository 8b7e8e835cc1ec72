#include "lib/image/omissions.h"

#include "lib/fs/old_records.h"
#include "lib/text/jsonio.h"

/* Records are written one after another, so any that are left start a range. */
#define LOOK_BYTES (64 * KIB)
#define MAX_LOOKS 64

static struct json_object *hollow_of(const struct image *image)
{
	struct json_object *provenance = image_provenance(image);

	return provenance ? json_find(provenance, "hollow") : NULL;
}

const struct extent_set *image_hollow_gaps(const struct image *image)
{
	return hollow_of(image) ? image_gaps(image) : NULL;
}

const char *image_hollow_warning(const struct image *image, enum gap_policy policy)
{
	const struct json_object *hollow = hollow_of(image);
	uint64_t bytes, checksummed_bytes;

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

/* Leaves *@fs NULL where saving kept every byte. */
static int open_fs(struct fs **fs, struct image *image, struct error *err)
{
	*fs = NULL;
	if (!image_is_stored(image) || !image_source(image) || !image_gaps(image)->count ||
	    fs_open(fs, image_source(image), err) == 0)
		return 0;
	return err->code == ENOTSUP || err->code == EUCLEAN ? 0 : -1;
}

static int find_ranges(struct fs *fs, struct extent_set *ranges, struct error *err)
{
	struct old_records records = { 0 };
	const bool failed = fs_find_old_records(fs, &records, err) ||
			    extent_set_union(ranges, ranges, &records.zeroed, err) ||
			    extent_set_union(ranges, ranges, &records.stamped, err);

	old_records_free(&records);
	return failed ? -1 : 0;
}

int image_find_old_records(struct image *image, struct extent_set *ranges, struct error *err)
{
	struct fs *fs;
	int ret = open_fs(&fs, image, err);

	if (fs)
		ret = find_ranges(fs, ranges, err);
	fs_close(fs);
	return ret;
}

static int excuse(struct fs *fs, const struct device *dev, const struct extent_set *ignored,
		  struct extent_set *differing, struct error *err)
{
	struct block_source *other;
	int ret;

	if (source_from_device(&other, dev, err))
		return -1;
	ret = fs_excuse_old_records(fs, other, ignored, differing, err);
	source_close(other);
	return ret;
}

int image_excuse_old_records(struct image *image, const struct device *dev,
			     struct extent_set *differing, struct error *err)
{
	struct fs *fs = NULL;
	int ret = differing->count ? open_fs(&fs, image, err) : 0;

	if (fs)
		ret = excuse(fs, dev, NULL, differing, err);
	fs_close(fs);
	return ret;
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

static int add_if_old(struct image *image, struct fs *fs, const struct device *dev,
		      struct extent_set *dirty, struct error *err)
{
	struct extent_set rest = { 0 }, differing = { 0 };
	bool failed = find_ranges(fs, &rest, err) ||
		      extent_set_subtract(&rest, &rest, dirty, err) ||
		      look(image, dev, &rest, &differing, err);

	if (!failed && differing.count)
		failed = excuse(fs, dev, dirty, &differing, err) ||
			 (!differing.count && extent_set_union(dirty, dirty, &rest, err));
	extent_set_free(&rest);
	extent_set_free(&differing);
	return failed ? -1 : 0;
}

int image_add_old_records(struct image *image, const struct device *dev, struct extent_set *dirty,
			  struct error *err)
{
	struct fs *fs;
	int ret = open_fs(&fs, image, err);

	if (fs)
		ret = add_if_old(image, fs, dev, dirty, err);
	fs_close(fs);
	return ret;
}
