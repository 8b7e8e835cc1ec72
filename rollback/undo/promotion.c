#include "rollback/undo/promotion.h"

#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/base/stop.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/dev/stack/storage.h"
#include "lib/fs/fs.h"
#include "lib/image/apply/difference.h"
#include "lib/image/filling.h"
#include "lib/image/fit.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"
#include "rollback/undo/crop.h"

int promotion_open(struct promotion *self, const char *path, const struct baseline_args *args,
		   struct error *err)
{
	struct stat st;

	self->path = path;
	if (strcmp(path, "-") == 0 || (stat(path, &st) == 0 && !S_ISREG(st.st_mode)))
		return error_set(err, EINVAL,
				 "%s: is not a regular file, and the new image must be one", path);
	return outfile_open(&self->out, path, args->force, err);
}

static int leave_out_beyond(const struct baseline *baseline, struct extent_set *ranges,
			    const struct crop *crop, struct undo_result *result, struct error *err)
{
	const uint64_t all_bytes = extent_set_bytes(ranges);
	struct extent_set old = { 0 };
	bool failed;

	if (extent_set_intersect(ranges, ranges, &crop->taken, err))
		return -1;
	result->beyond_image_bytes = all_bytes - extent_set_bytes(ranges);
	if (result->beyond_image_bytes)
		cli_warn(
			baseline->cli,
			"%s were written beyond the end of the image and of its file system, and are not saved",
			format_size(result->beyond_image_bytes).text);
	failed = image_add_extents(baseline->image, &old, err) ||
		 extent_set_intersect(ranges, ranges, &old, err);
	extent_set_free(&old);
	return failed ? -1 : 0;
}

/* Afterwards would be too late: the new image would lack it, and the device be made to match. */
static int add_missed(const struct baseline *baseline, struct extent_set *ranges,
		      struct undo_result *result, struct error *err)
{
	struct extent_set blocks = { 0 }, missed = { 0 };
	/* A block that differs may be dirty in part, so the rest of it is compared again. */
	const bool failed = baseline_compare(baseline, "verifying", &blocks, err) ||
			    extent_set_subtract(&blocks, &blocks, ranges, err) ||
			    image_compare(baseline->image, baseline->dev, &blocks,
					  &baseline->options, &missed, err) ||
			    extent_set_union(ranges, ranges, &missed, err);

	result->missed_bytes = extent_set_bytes(&missed);
	extent_set_free(&blocks);
	extent_set_free(&missed);
	return failed ? -1 : 0;
}

static int find_digest(const struct baseline *baseline, uint64_t *digest, struct error *err)
{
	struct restore_options options = baseline->options;
	struct meter meter;
	int ret;

	options.progress = meter_start(&meter, baseline->cli, "reading", NULL);
	ret = image_digest(baseline->image, &options, digest, err);
	meter_finish(&meter);
	return ret;
}

/*
 * What is left of hollow files stays a gap. A comparison proves that only under fill: it cannot see
 * zeros that were written over zeros, and a later fill would spoil those.
 */
static int keep_hollow(const struct promotion *self, const struct baseline *baseline,
		       struct image_save_options *options, struct extent_set *untouched,
		       struct error *err)
{
	const enum gap_policy policy = baseline->options.gaps;

	if (image_filled_bytes(baseline->image) && lineage_lacks_contents(options->provenance) &&
	    !json_member(options->provenance, "hollow"))
		json_put_u64(json_put_object(options->provenance, "hollow"), "bytes",
			     image_filled_bytes(baseline->image));
	if (!json_member(options->provenance, "hollow"))
		return 0;
	if (self->is_traced || policy == GAPS_FILL) {
		options->more_gaps = untouched;
		return extent_set_subtract(untouched, image_gaps(baseline->image),
					   self->derivation.dirty, err);
	}
	cli_warn(
		baseline->cli,
		"without a complete trace the files of %s cannot stay hollow: %s stores %s, whatever --gaps it is restored with",
		baseline->image_name, self->path,
		policy == GAPS_ZERO ? "them as zeros" : "what the device holds in them");
	json_object_object_del(options->provenance, "hollow");
	json_put_string(options->provenance, "contents", policy == GAPS_ZERO ? "zeros" : "written");
	return 0;
}

static int write_image(struct promotion *self, const struct baseline *baseline,
		       struct block_source *src, struct error *err)
{
	struct image_save_options options = { .nr_threads = baseline->options.nr_threads,
					      .derivation = &self->derivation };
	struct extent_set untouched = { 0 };
	struct meter meter;
	struct probe probe;
	int ret;

	if (fs_check_length(src, err) || probe_source(src, &probe, err) ||
	    find_digest(baseline, &self->descent.parent_digest, err) ||
	    lineage_choose(&options, baseline->image, &probe, &self->descent, err))
		return -1;
	ret = keep_hollow(self, baseline, &options, &untouched, err);
	options.progress = meter_start(&meter, baseline->cli, "saving", NULL);
	if (!ret)
		ret = image_save(src, &self->out, &options, &self->result, err);
	meter_finish(&meter);
	extent_set_free(&untouched);
	json_object_put(options.provenance);
	if (ret || image_check_still(baseline->image, err) || stop_check(err))
		return -1;
	return outfile_commit(&self->out, err);
}

int promotion_save(struct promotion *self, const struct baseline *baseline, struct dirty_set *dirty,
		   struct undo_result *result, struct error *err)
{
	const double started = clock_seconds();
	struct crop crop = { 0 };

	self->derivation.parent = baseline->image;
	self->derivation.dirty = &dirty->ranges;
	if (crop_open(&crop, baseline, &dirty->ranges, err) ||
	    leave_out_beyond(baseline, &dirty->ranges, &crop, result, err) ||
	    undo_plan(baseline, dirty, result, err) ||
	    (baseline->args->verify && !result->scanned &&
	     add_missed(baseline, &dirty->ranges, result, err)) ||
	    extent_set_union(&dirty->ranges, &dirty->ranges, &crop.changes, err)) {
		crop_close(&crop);
		return -1;
	}
	self->is_traced &= !result->scanned;
	self->is_saved = write_image(self, baseline, crop.source, err) == 0;
	crop_close(&crop);
	outfile_close(&self->out);
	self->seconds = clock_seconds() - started;
	if (self->is_saved)
		image_save_warn(baseline->cli, &self->result);
	return self->is_saved ? 0 : -1;
}

static int rewrite_left_out(struct promotion *self, const struct baseline *after,
			    struct undo_result *result, struct error *err)
{
	struct extent_set *ranges = &self->derivation.unsettled;
	const double started = clock_seconds();
	int ret = image_add_changes(after->image, ranges, err);

	/* The image was read from one copy, and a write that was missed may have reached another.
	 */
	if (!ret && after->has_copies && result->scanned)
		ret = image_add_extents(after->image, ranges, err);
	if (!ret)
		ret = undo_rewrite(after, ranges, result, err);
	result->seconds += clock_seconds() - started;
	return ret;
}

static int verify(const struct promotion *self, const struct baseline *before,
		  const struct baseline *after, struct undo_result *result, struct error *err)
{
	const uint64_t missed_bytes = result->missed_bytes;

	if (undo_verify(after, result, err))
		return -1;
	result->missed_bytes = missed_bytes;
	result->verified = !missed_bytes;
	if (!missed_bytes)
		return 0;
	return error_set(
		err, EBADMSG,
		"%s: %s differed from %s outside the traced ranges; %s has those changes too",
		before->args->device, format_size(missed_bytes).text, before->image_name,
		self->path);
}

int promotion_settle(struct promotion *self, const struct baseline *baseline,
		     struct undo_result *result, struct error *err)
{
	struct baseline after = *baseline;
	struct error cause;

	if ((self->image || image_open(&self->image, self->path, &cause) == 0) &&
	    image_fit(self->image, baseline->dev, &cause) == 0) {
		baseline_set_image(&after, self->image);
		if (rewrite_left_out(self, &after, result, &cause) == 0)
			return baseline->args->verify ?
				       verify(self, baseline, &after, result, err) :
				       0;
	}
	return error_set(
		err, cause.code,
		"%s; %s is saved, but the free space of %s is not yet as it has it: use rollback apply --scan with it",
		cause.text, self->path, baseline->args->device);
}

struct json_object *promotion_to_json(const struct promotion *self)
{
	const struct image_save_result *result = &self->result;
	struct json_object *doc = self->image ? json_object_new_object() : NULL;

	if (!doc)
		return NULL;
	json_put_string(doc, "image", self->path);
	json_put_format(doc, "digest", "%016" PRIx64, image_facts(self->image)->digest);
	json_put_format(doc, "parent", "%016" PRIx64, self->descent.parent_digest);
	json_put_u64(doc, "size", image_facts(self->image)->original_bytes);
	json_put_u64(doc, "data_bytes", result->data_bytes);
	json_put_u64(doc, "file_bytes", result->file_bytes);
	json_put_u64(doc, "copied_bytes", result->copied_bytes);
	json_put_string(doc, "keep", image_keep_names[result->keep]);
	json_put_string(doc, "fallback", *result->fallback ? result->fallback : NULL);
	json_put_double(doc, "seconds", self->seconds);
	return doc;
}

void promotion_print(const struct promotion *self)
{
	if (self->is_saved)
		cli_print_field("saved", "%s, in %s: %s, of which %s were copied", self->path,
				format_duration(self->seconds).text,
				format_size(self->result.file_bytes).text,
				format_size(self->result.copied_bytes).text);
}

void promotion_close(struct promotion *self)
{
	outfile_close(&self->out);
	image_close(self->image);
	extent_set_free(&self->derivation.unsettled);
	*self = (struct promotion){ 0 };
}
