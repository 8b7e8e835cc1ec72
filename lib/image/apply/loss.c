#include "lib/image/apply/loss.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/base/stop.h"
#include "lib/dev/slice.h"
#include "lib/fs/fs.h"
#include "lib/image/apply/patch.h"
#include "lib/image/fit.h"
#include "lib/image/format/header.h"
#include "lib/image/lineage.h"
#include "lib/image/omissions.h"
#include "lib/image/opened.h"

#define PIECE_BYTES MIB
#define SPOT_BYTES (4 * KIB)
#define SPOTS_FOR_MOST 256
#define SPOTS_FOR_ANY 4096
#define SUPERBLOCK_BYTES (4 * KIB)

struct inquiry {
	struct image *image;
	struct block_source *held; /* the image's bytes; NULL for a pipe */
	struct block_source *target;
	const struct restore_options *options;
	const struct extent_set *written; /* NULL unless the device is known to be the image's */
	bool is_quick;
	uint8_t *target_bytes, *held_bytes;
};

/* Of the bytes that were read, those that only the target has. */
struct tally {
	uint64_t read_bytes, lost_bytes, first_bytes;
};

static bool is_fill(const uint8_t *unit, uint64_t offset_bytes)
{
	uint8_t fill[GAP_UNIT_BYTES];

	patch_fill_unit(fill, offset_bytes);
	return memcmp(unit, fill, sizeof(fill)) == 0;
}

static int tally_piece(const struct inquiry *self, struct extent piece, struct tally *tally,
		       struct error *err)
{
	const uint64_t length_bytes = extent_bytes(&piece);
	const bool is_held = self->held && piece.end_bytes <= self->held->size_bytes;

	tally->read_bytes += length_bytes;
	if (stop_check(err) ||
	    source_read(self->target, self->target_bytes, length_bytes, piece.start_bytes, err))
		return -1;
	if (is_all_zero(self->target_bytes, length_bytes))
		return 0;
	if (is_held &&
	    source_read(self->held, self->held_bytes, length_bytes, piece.start_bytes, err))
		return -1;
	for (uint64_t at = 0; at < length_bytes; at += GAP_UNIT_BYTES) {
		const uint64_t unit_bytes = min_u64(GAP_UNIT_BYTES, length_bytes - at);

		if (is_all_zero(self->target_bytes + at, unit_bytes) ||
		    (is_held && !is_all_zero(self->held_bytes + at, unit_bytes)) ||
		    is_fill(self->target_bytes + at, piece.start_bytes + at))
			continue;
		if (!tally->lost_bytes)
			tally->first_bytes = piece.start_bytes + at;
		tally->lost_bytes += unit_bytes;
	}
	return 0;
}

/* Reads @ranges up to the first loss. */
static int tally_all(const struct inquiry *self, const struct extent_set *ranges,
		     struct tally *tally, struct error *err)
{
	const uint64_t total_bytes = extent_set_bytes(ranges);

	extent_set_for_each(range, ranges) {
		for (uint64_t at = range->start_bytes; at < range->end_bytes && !tally->lost_bytes;
		     at += PIECE_BYTES) {
			const struct extent piece = { at,
						      min_u64(at + PIECE_BYTES, range->end_bytes) };

			if (tally_piece(self, piece, tally, err))
				return -1;
			progress_report(self->options->progress, tally->read_bytes, total_bytes);
		}
	}
	return 0;
}

/* Reads @nr_spots blocks, spread evenly over @ranges. */
static int tally_spots(const struct inquiry *self, const struct extent_set *ranges,
		       uint32_t nr_spots, struct tally *tally, struct error *err)
{
	const uint64_t step_bytes =
		round_up_to(extent_set_bytes(ranges) / nr_spots + 1, SPOT_BYTES);
	uint64_t skip_bytes = 0;

	extent_set_for_each(range, ranges) {
		for (; skip_bytes < extent_bytes(range); skip_bytes += step_bytes) {
			const uint64_t at = range->start_bytes + skip_bytes;
			const struct extent spot = { at,
						     min_u64(at + SPOT_BYTES, range->end_bytes) };

			if (tally_piece(self, spot, tally, err))
				return -1;
		}
		skip_bytes -= extent_bytes(range);
	}
	return 0;
}

/* Adds the contents of the files in @place of @whole. Fails with ENOTSUP or EUCLEAN as lib/fs does.
 */
static int find_contents(struct block_source *whole, struct extent place,
			 struct extent_set *contents, struct error *err)
{
	struct extent_set data = { 0 }, unchecked = { 0 };
	struct block_source *src = NULL;
	struct fs *fs = NULL;
	const bool failed =
		source_slice(&src, whole, place, whole->name, err) || fs_open(&fs, src, err) ||
		fs_find_contents(fs, &data, &unchecked, err) ||
		extent_set_add_moved(contents, &data, (struct extent){ 0, src->size_bytes },
				     place.start_bytes, err);

	extent_set_free(&data);
	extent_set_free(&unchecked);
	fs_close(fs);
	source_close(src);
	return failed ? -1 : 0;
}

/* Leaves out of @ranges what the caller knows the writer of, and what a restore leaves alone. */
static int keep_endangered(const struct inquiry *self, struct extent_set *ranges, struct error *err)
{
	if (self->written && extent_set_subtract(ranges, ranges, self->written, err))
		return -1;
	if (self->options->gaps != GAPS_SKIP)
		return 0;
	return extent_set_subtract(ranges, ranges, image_gaps(self->image), err);
}

/* Looks for any loss in @ranges, which it may change. The holes of a file need no reading. */
static int tally_any(const struct inquiry *self, struct extent_set *ranges, struct tally *tally,
		     struct error *err)
{
	struct extent_set populated = { 0 };
	const bool failed = source_populated(self->target, &populated, err) ||
			    extent_set_intersect(ranges, ranges, &populated, err);

	extent_set_free(&populated);
	if (failed)
		return -1;
	return self->is_quick ? tally_spots(self, ranges, SPOTS_FOR_ANY, tally, err) :
				tally_all(self, ranges, tally, err);
}

/*
 * An image that does not say that it lacks anything may be a dump of the metadata by another tool.
 * Contents cannot have come from a benchmark if the file system has not even been mounted since.
 */
static bool may_be_a_dump(const struct inquiry *self, struct extent place)
{
	const struct image_facts *facts = image_facts(self->image);
	struct error ignored;

	return self->held && !self->written &&
	       (!image_is_stored(self->image) || facts->zero_bytes > facts->data_bytes) &&
	       !source_read(self->held, self->held_bytes, SUPERBLOCK_BYTES, place.start_bytes,
			    &ignored) &&
	       !source_read(self->target, self->target_bytes, SUPERBLOCK_BYTES, place.start_bytes,
			    &ignored) &&
	       memcmp(self->held_bytes, self->target_bytes, SUPERBLOCK_BYTES) == 0;
}

static int refuse_contents(const struct inquiry *self, const char *lack, const struct tally *tally,
			   struct error *err)
{
	return error_set(err, EEXIST,
			 "%s: its files have contents (first at byte %" PRIu64
			 ") that %s lacks, since %s; use --force to erase them",
			 self->target->name, tally->first_bytes, image_facts(self->image)->name,
			 lack);
}

/*
 * The files of a metadata image had contents, so any that are found may be the only copy. Hollow
 * files never had, and a benchmark may write to them: they count once they are mostly filled.
 */
static int check_contents(const struct inquiry *self, struct extent place, struct error *err)
{
	const bool is_metadata = lineage_lacks_contents(image_provenance(self->image));
	const bool is_hollow = !self->written && image_hollow_gaps(self->image);
	struct extent_set ranges = { 0 };
	struct tally tally = { 0 };
	int ret;

	if (!is_metadata && !is_hollow && !may_be_a_dump(self, place))
		return 0;
	/* A pipe cannot be surveyed, so the target's own files stand for the image's. */
	if (find_contents(self->held ? self->held : self->target, place, &ranges, err)) {
		ret = err->code == ENOTSUP || err->code == EUCLEAN ? 0 : -1;
		if (!ret && is_metadata && !self->held)
			ret = error_set(
				err, EEXIST,
				"%s: its files may have contents that %s lacks, since it keeps"
				" only metadata; use --force to erase them",
				self->target->name, image_facts(self->image)->name);
	} else if (keep_endangered(self, &ranges, err)) {
		ret = -1;
	} else if (is_metadata) {
		ret = tally_any(self, &ranges, &tally, err);
		if (!ret && tally.lost_bytes)
			ret = refuse_contents(self, "it keeps only metadata", &tally, err);
	} else {
		ret = tally_spots(self, &ranges, SPOTS_FOR_MOST, &tally, err);
		if (!ret && tally.lost_bytes > tally.read_bytes / 2)
			ret = refuse_contents(
				self, is_hollow ? "it is hollow" : "it has zeros in their place",
				&tally, err);
	}
	extent_set_free(&ranges);
	return ret;
}

static int refuse_foreign(const struct inquiry *self, const char *name, const char *what,
			  struct error *err)
{
	return error_set(err, EEXIST, "%s: holds %s, which %s lacks; use --force to overwrite it",
			 name, what, image_facts(self->image)->name);
}

/* The members of a Btrfs or an array share its UUID, and mkfs can be given any. */
static int check_same_volume(const struct inquiry *self, struct block_source *held,
			     struct block_source *target, struct error *err)
{
	struct probe ours, theirs;

	if (probe_source(target, &theirs, err))
		return -1;
	if (!*theirs.type)
		return 0;
	if (probe_source(held, &ours, err))
		return -1;
	/* tune2fs turns ext2 into ext3, and that into ext4. */
	if (strcmp(ours.uuid, theirs.uuid) != 0 ||
	    (strcmp(ours.type, theirs.type) != 0 &&
	     !(fs_is_ext(ours.type) && fs_is_ext(theirs.type))))
		return refuse_foreign(self, target->name, probe_describe(&theirs).text, err);
	if (strcmp(ours.member_uuid, theirs.member_uuid) != 0)
		return refuse_foreign(self, target->name, "another member of the same volume", err);
	return 0;
}

static int check_partition(const struct inquiry *self, const struct disk_table *table,
			   const struct disk_partition *theirs, struct error *err)
{
	const struct disk_partition *ours = NULL;
	struct block_source *held = NULL, *target = NULL;
	char what[32];
	bool failed;

	for (size_t i = 0; table && i < table->count; i++)
		if (table->partitions[i].place.start_bytes == theirs->place.start_bytes)
			ours = &table->partitions[i];
	snprintf(what, sizeof(what), "a partition %" PRIu32, theirs->number);
	if (!ours)
		return refuse_foreign(self, self->target->name, what, err);
	if (!self->held || ours->place.end_bytes > self->held->size_bytes ||
	    theirs->place.end_bytes > self->target->size_bytes)
		return 0;
	failed = disk_partition_open(&held, self->held, ours, err) ||
		 disk_partition_open(&target, self->target, theirs, err) ||
		 check_same_volume(self, held, target, err);
	source_close(held);
	source_close(target);
	return failed ? -1 : 0;
}

static int check_volumes(const struct inquiry *self, const struct disk_table *table,
			 struct error *err)
{
	struct block_source *start = self->held;
	struct disk_table theirs;

	if (disk_table_read(&theirs, self->target, err) == 0) {
		disk_table_for_each(p, &theirs)
			if (!p->is_extended && check_partition(self, table, p, err))
				return -1;
		return 0;
	}
	/* In a pipe, a partition's superblock is still to come. */
	if (!start && image_partition(self->image))
		return 0;
	if (!start && image_glimpse(self->image, &start, err))
		return -1;
	return check_same_volume(self, start, self->target, err);
}

static int check_rest_of_file(const struct inquiry *self, struct error *err)
{
	const struct image_facts *facts = image_facts(self->image);
	struct extent_set rest = { 0 };
	struct tally tally = { 0 };
	bool failed;

	if (!self->options->resize_file || self->target->device->is_block ||
	    !facts->size_is_known || self->target->size_bytes <= facts->size_bytes)
		return 0;
	failed = extent_set_add(&rest, facts->size_bytes,
				self->target->size_bytes - facts->size_bytes, err) ||
		 tally_any(self, &rest, &tally, err);
	extent_set_free(&rest);
	if (failed)
		return -1;
	return tally.lost_bytes ?
		       refuse_foreign(self, self->target->name, "data past the image's end", err) :
		       0;
}

static int inquire(const struct inquiry *self, struct error *err)
{
	const struct disk_table *table =
		image_partition(self->image) ? NULL : image_partitions(self->image, NULL);
	const uint64_t size_bytes = (self->held ? self->held : self->target)->size_bytes;

	if (!self->written && (check_volumes(self, table, err) || check_rest_of_file(self, err)))
		return -1;
	if (!table)
		return check_contents(self, (struct extent){ 0, size_bytes }, err);
	disk_table_for_each(p, table)
		if (!p->is_extended && p->place.end_bytes <= size_bytes &&
		    check_contents(self, p->place, err))
			return -1;
	return 0;
}

int image_check_loss(struct image *image, const struct device *dev,
		     const struct restore_options *options, const struct extent_set *written,
		     bool is_quick, struct error *err)
{
	struct inquiry self = { image,
				image_source(image),
				NULL,
				options,
				written,
				is_quick,
				device_buffer(PIECE_BYTES),
				device_buffer(PIECE_BYTES) };
	struct probe probe;
	int ret;

	if (!self.target_bytes || !self.held_bytes)
		ret = error_no_memory(err);
	else if (probe_device(dev, &probe, err) || source_from_device(&self.target, dev, err))
		ret = -1;
	else
		ret = probe_is_blank(&probe) ? 0 : inquire(&self, err);
	source_close(self.target);
	free(self.target_bytes);
	free(self.held_bytes);
	return ret;
}
