#include "rollback/undo/promotion.h"

#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/base/stop.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/dev/stack/storage.h"
#include "lib/fs/fs.h"
#include "lib/image/apply/difference.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

int promotion_open(struct promotion *self, const char *path, const struct baseline_args *args,
		   struct error *err)
{
	struct stat st;

	self->path = path;
	if (paths_share_storage(path, args->device) || paths_share_storage(path, args->image))
		return error_set(err, EINVAL,
				 "%s: is the device or the image; give the new image another name",
				 path);
	if (strcmp(path, "-") == 0 || (stat(path, &st) == 0 && !S_ISREG(st.st_mode)))
		return error_set(err, EINVAL,
				 "%s: is not a regular file, and the new image must be one", path);
	return outfile_open(&self->out, path, args->force, err);
}

/*
 * The image's size, unless the command has grown the file system on a larger device. Where there is
 * none to ask, a write past the image's end makes it the device's.
 */
static int choose_size(const struct baseline *baseline, const struct dirty_set *dirty,
		       uint64_t *size_bytes, struct error *err)
{
	struct block_source *whole;
	struct error ignored;
	struct fs *fs;

	*size_bytes = baseline->size_bytes;
	if (baseline->dev->size_bytes == *size_bytes)
		return 0;
	if (source_from_device(&whole, baseline->dev, err))
		return -1;
	if (fs_open(&fs, whole, &ignored) == 0) {
		*size_bytes = max_u64(*size_bytes, fs->size_bytes);
		fs_close(fs);
	} else if (extent_set_end(&dirty->ranges) > *size_bytes) {
		*size_bytes = whole->size_bytes;
	}
	source_close(whole);
	return 0;
}

static int leave_out_beyond(const struct baseline *baseline, struct extent_set *ranges,
			    uint64_t size_bytes, struct undo_result *result, struct error *err)
{
	const uint64_t all_bytes = extent_set_bytes(ranges);

	if (extent_set_clip(ranges, ranges, size_bytes, err))
		return -1;
	result->beyond_image_bytes = all_bytes - extent_set_bytes(ranges);
	if (result->beyond_image_bytes)
		cli_warn(
			baseline->cli,
			"%s were written beyond the end of the image and of its file system, and are not saved",
			format_size(result->beyond_image_bytes).text);
	return extent_set_clip(ranges, ranges, baseline->size_bytes, err);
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

static int write_image(struct promotion *self, const struct baseline *baseline,
		       struct block_source *src, struct error *err)
{
	struct image_save_options options = { .nr_threads = baseline->options.nr_threads,
					      .derivation = &self->derivation };
	struct meter meter;
	struct probe probe;
	int ret;

	if (fs_check_length(src, err) || probe_source(src, &probe, err) ||
	    find_digest(baseline, &self->descent.parent_digest, err) ||
	    lineage_choose(&options, baseline->image, &probe, &self->descent, err))
		return -1;
	options.progress = meter_start(&meter, baseline->cli, "saving", NULL);
	ret = image_save(src, &self->out, &options, &self->result, err);
	meter_finish(&meter);
	json_object_put(options.provenance);
	if (ret || image_check_still(baseline->image, err) || stop_check(err))
		return -1;
	return outfile_commit(&self->out, err);
}

int promotion_save(struct promotion *self, const struct baseline *baseline, struct dirty_set *dirty,
		   struct undo_result *result, struct error *err)
{
	const double started = clock_seconds();
	struct device within = *baseline->dev;
	struct block_source *src;

	if (choose_size(baseline, dirty, &within.size_bytes, err) ||
	    leave_out_beyond(baseline, &dirty->ranges, within.size_bytes, result, err) ||
	    undo_plan(baseline, dirty, result, err) ||
	    (baseline->args->verify && !result->scanned &&
	     add_missed(baseline, &dirty->ranges, result, err)) ||
	    source_from_device(&src, &within, err))
		return -1;
	self->derivation.parent = baseline->image;
	self->derivation.dirty = &dirty->ranges;
	self->is_saved = write_image(self, baseline, src, err) == 0;
	source_close(src);
	outfile_close(&self->out);
	self->seconds = clock_seconds() - started;
	if (self->is_saved && *self->result.fallback)
		cli_warn(baseline->cli, "%s; keeping everything", self->result.fallback);
	return self->is_saved ? 0 : -1;
}

static int rewrite_left_out(struct promotion *self, const struct baseline *after,
			    struct undo_result *result, struct error *err)
{
	struct extent_set *ranges = &self->derivation.unsettled;
	const double started = clock_seconds();
	int ret = 0;

	/* The image was read from one copy, and a write that was missed may have reached another.
	 */
	if (after->has_copies && result->scanned)
		ret = extent_set_add(ranges, 0, after->size_bytes, err);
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

	if (self->image || image_open(&self->image, self->path, &cause) == 0) {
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
	json_put_u64(doc, "size", image_facts(self->image)->size_bytes);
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
