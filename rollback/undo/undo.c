#include "rollback/undo/undo.h"

#include <inttypes.h>

#include "lib/base/clock.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/image/fit.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

static int set_aside_beyond_image(const struct baseline *baseline, struct extent_set *ranges,
				  struct undo_result *result, struct error *err)
{
	const uint64_t all_bytes = extent_set_bytes(ranges);
	struct extent_set own = { 0 };
	const bool failed = image_add_extents(baseline->image, &own, err) ||
			    (!extent_set_covers(&own, 0, extent_set_end(ranges)) &&
			     extent_set_intersect(ranges, ranges, &own, err));

	extent_set_free(&own);
	if (failed)
		return -1;
	if (extent_set_bytes(ranges) == all_bytes)
		return 0;
	result->beyond_image_bytes = all_bytes - extent_set_bytes(ranges);
	cli_warn(baseline->cli,
		 "%s were written beyond the end of the image, and cannot be rolled back",
		 format_size(result->beyond_image_bytes).text);
	return 0;
}

/* What was missed may have reached only one copy, and a scan would read whichever the array picks.
 */
static int replace_ranges(const struct baseline *baseline, struct dirty_set *dirty,
			  struct error *err)
{
	const bool everything = baseline->has_copies;

	cli_warn(baseline->cli, "the trace is not proved complete: %s; %s %s instead%s",
		 dirty->doubt, everything ? "rewriting all of" : "scanning", baseline->args->device,
		 everything ? ", as its copies may differ" : "");
	extent_set_free(&dirty->ranges);
	return everything ? image_add_extents(baseline->image, &dirty->ranges, err) :
			    baseline_compare(baseline, "scanning", &dirty->ranges, err);
}

int undo_plan(const struct baseline *baseline, struct dirty_set *dirty, struct undo_result *result,
	      struct error *err)
{
	if (set_aside_beyond_image(baseline, &dirty->ranges, result, err))
		return -1;
	if (!dirty_is_complete(dirty) && !result->scanned) {
		if (replace_ranges(baseline, dirty, err))
			return -1;
		result->scanned = true;
	}
	result->dirty_bytes = extent_set_bytes(&dirty->ranges);
	result->dirty_extents = dirty->ranges.count;
	return 0;
}

static void count_restored(struct undo_result *result, const struct restore_result *restored)
{
	result->restored_bytes += restored->written_bytes + restored->zeroed_bytes;
	result->zeroed_bytes += restored->zeroed_bytes;
	result->used_io_uring |= restored->used_io_uring;
}

int undo_rewrite(const struct baseline *baseline, const struct extent_set *ranges,
		 struct undo_result *result, struct error *err)
{
	struct restore_options options = baseline->options;
	struct restore_result restored = { 0 };
	struct meter meter;
	int ret;

	options.progress = meter_start(&meter, baseline->cli, "rolling back", NULL);
	ret = image_mend(baseline->image, baseline->dev, ranges, &options, &restored, err);
	meter_finish(&meter);
	count_restored(result, &restored);
	return ret;
}

int undo_switch(struct baseline *baseline, struct image *next, const struct extent_set *ranges,
		struct undo_result *result, struct error *err)
{
	struct restore_options options = baseline->options;
	struct restore_result restored = { 0 };
	struct meter meter;
	int ret;

	/* What the two images have in common was found when this one was as it is on the device. */
	if (image_check_still(baseline->image, err))
		return -1;
	options.progress = meter_start(&meter, baseline->cli, "switching", NULL);
	ret = image_switch(next, baseline->dev, ranges, &options, &restored, err);
	meter_finish(&meter);
	count_restored(result, &restored);
	if (!ret)
		baseline_set_image(baseline, next);
	return ret;
}

int undo(const struct baseline *baseline, struct dirty_set *dirty, struct undo_result *result,
	 struct error *err)
{
	const double started = clock_seconds();
	int ret = undo_plan(baseline, dirty, result, err);

	if (!ret)
		ret = undo_rewrite(baseline, &dirty->ranges, result, err);
	result->seconds += clock_seconds() - started;
	return ret;
}

/* A device that loses writes must not be called mended. */
static int mend(const struct baseline *baseline, const struct extent_set *missed,
		struct undo_result *result, struct error *err)
{
	struct extent_set left = { 0 };

	if (undo_rewrite(baseline, missed, result, err) == 0 &&
	    image_compare(baseline->image, baseline->dev, missed, &baseline->options, &left, err) ==
		    0)
		error_set(err, EBADMSG,
			  "%s: %s differed from %s after the rollback, first at byte %" PRIu64
			  "; %s",
			  baseline->args->device, format_size(result->missed_bytes).text,
			  baseline->image_name, missed->extents[0].start_bytes,
			  left.count ? "rewriting did not help, so the device loses writes" :
				       "they have now been rewritten too");
	extent_set_free(&left);
	return -1;
}

static int find_missed(const struct baseline *baseline, struct extent_set *missed,
		       struct undo_result *result, struct error *err)
{
	if (baseline_compare(baseline, "verifying", missed, err))
		return -1;
	result->missed_bytes = extent_set_bytes(missed);
	result->verified = !missed->count;
	return 0;
}

int undo_the_rest(const struct baseline *baseline, struct dirty_set *dirty,
		  struct undo_result *result, struct error *err)
{
	const double started = clock_seconds();
	struct extent_set missed = { 0 };
	int ret = find_missed(baseline, &missed, result, err);

	if (!ret && missed.count) {
		dirty_doubt(dirty, "the trace missed %s, first at byte %" PRIu64,
			    format_size(result->missed_bytes).text, missed.extents[0].start_bytes);
		cli_warn(baseline->cli, "%s; rewriting that too", dirty->doubt);
		result->scanned = true;
		ret = undo_rewrite(baseline, &missed, result, err);
	}
	extent_set_free(&missed);
	result->seconds += clock_seconds() - started;
	return ret;
}

int undo_verify(const struct baseline *baseline, struct undo_result *result, struct error *err)
{
	struct extent_set missed = { 0 };
	int ret = find_missed(baseline, &missed, result, err);

	if (!ret && missed.count)
		ret = mend(baseline, &missed, result, err);
	extent_set_free(&missed);
	return ret;
}

void undo_to_json(const struct undo_result *result, struct json_object *object)
{
	json_put_u64(object, "dirty_bytes", result->dirty_bytes);
	json_put_u64(object, "dirty_extents", result->dirty_extents);
	json_put_u64(object, "beyond_image_bytes", result->beyond_image_bytes);
	json_put_u64(object, "restored_bytes", result->restored_bytes);
	json_put_u64(object, "zeroed_bytes", result->zeroed_bytes);
	json_put_string(object, "queue", result->used_io_uring ? "io_uring" : "threads");
	json_put_double(object, "rollback_seconds", result->seconds);
	json_put_bool(object, "scanned", result->scanned);
	json_put_bool(object, "verified", result->verified);
	json_put_u64(object, "missed_bytes", result->missed_bytes);
}
