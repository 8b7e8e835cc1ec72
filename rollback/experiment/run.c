#include "rollback/experiment/run.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "lib/base/clock.h"
#include "lib/dev/page_cache.h"
#include "lib/frag/free_summary.h"
#include "lib/fs/metadata.h"
#include "lib/text/fields.h"
#include "rollback/undo/spot_check.h"

/* NULL where there is nothing to measure, such as an unknown file system. */
static struct json_object *measure_free_space(const struct rig *rig, uint64_t *unzeroed_bytes)
{
	const struct disk_partition *partition = rig->lineup.entrants[rig->held].partition;
	struct block_source *src = NULL, *slice = NULL;
	struct free_summary summary;
	struct error ignored;
	const bool measured =
		source_from_device(&src, rig->baseline.dev, &ignored) == 0 &&
		(!partition || disk_partition_open(&slice, src, partition, &ignored) == 0) &&
		free_summary_of_source(&summary, slice ? slice : src, &ignored) == 0;

	if (measured && unzeroed_bytes)
		*unzeroed_bytes = fs_unzeroed_bytes(slice ? slice : src);
	source_close(slice);
	source_close(src);
	return measured ? free_summary_to_json(&summary) : NULL;
}

/* ext4 starts to zero its tables at a random moment after each mount, until they are all done. */
static void measure_after(const struct rig *rig, struct run *run)
{
	const uint64_t before_bytes = rig->lineup.entrants[rig->held].unzeroed_bytes;
	const bool may_have_zeroed =
		before_bytes && rig->args->mount.folder && run->performance.metrics.warnings;
	uint64_t after_bytes = before_bytes;

	run->free_after = measure_free_space(rig, may_have_zeroed ? &after_bytes : NULL);
	if (after_bytes < before_bytes)
		metrics_warn(
			&run->performance.metrics,
			"the kernel was zeroing the image's inode tables in the background, which slows a run and counts in its writes; add --mount-options noinit_itable, or make the file system with -E lazy_itable_init=0");
}

/* A new mount has cached nothing yet; but the device has, and so has a loop device's file. */
static int drop_caches(const struct device *dev, struct error *err)
{
	if (device_flush(dev, err))
		return -1;
	page_cache_drop_beneath(dev);
	return 0;
}

static int take_back(struct device *dev, struct error *err)
{
	struct stat st;

	/* A flush reports, once, that one of the command's own writes failed. */
	if (device_claim(dev, err) && (err->code != EIO || device_claim(dev, err)))
		return -1;
	if (dev->is_block)
		return 0;
	if (fstat(dev->fd, &st) || !st.st_nlink)
		return error_set(err, ESTALE, "%s: was removed or replaced", dev->path);
	return (uint64_t)st.st_size == dev->size_bytes ? 0 :
							 device_resize(dev, dev->size_bytes, err);
}

/* Some changes, such as an NVMe format, pass by both the trace and the counters. */
static int check_trace(const struct baseline *baseline, struct dirty_set *dirty, struct error *err)
{
	if (dirty_is_complete(dirty) && spot_check(baseline, &dirty->ranges, SPOTS_QUICK, err)) {
		if (err->code != EBADMSG)
			return -1;
		dirty_doubt(dirty, "outside the traced ranges, %s", err->text);
	}
	return 0;
}

static int check_and_plan(const struct baseline *baseline, struct run *run, struct error *err)
{
	if (check_trace(baseline, &run->dirty, err))
		return -1;
	return undo_plan(baseline, &run->dirty, &run->undo, err);
}

/* Straight to the next image, so that a dirty block in which the two differ is written once. */
static int rewrite(struct rig *rig, struct run *run, uint32_t next, struct error *err)
{
	const struct extent_set *differing = lineup_difference(&rig->lineup, rig->held, next);
	struct extent_set *ranges = &run->dirty.ranges;

	if (next == rig->held)
		return undo_rewrite(&rig->baseline, ranges, &run->undo, err);
	if (extent_set_union(ranges, ranges, differing, err) ||
	    undo_switch(&rig->baseline, rig->lineup.entrants[next].image, ranges, &run->undo, err))
		return -1;
	run->switched_to = rig->lineup.entrants[next].label;
	run->switch_bytes = extent_set_bytes(differing);
	rig->held = next;
	return 0;
}

/* A step that the first request to stop has cut short is done again. */
static bool must_retry(struct rig *rig, int ret, const struct error *err)
{
	if (!ret || err->code != EINTR || rig->stop_signal)
		return false;
	rig_put_off_stop(rig);
	return rig->stop_signal;
}

static int end_trace(struct rig *rig, struct run *run, struct error *err)
{
	struct tracer *tracer = rig->tracing.tracer;
	const double started = clock_seconds();

	/* The command may have written over fast commits, while we kept the device open. */
	rig->baseline.dev->keeps_others_writes = rig->args->save;
	if (take_back(rig->baseline.dev, err))
		return -1;
	rig_put_off_stop(rig);
	tracer->source->stop(tracer, &run->dirty);
	rig->remedies = run->dirty.remedies;
	run->undo.seconds = clock_seconds() - started;
	if (run->turn.kind == TURN_COUNTED)
		measure_after(rig, run);
	rig_put_off_stop(rig);
	return 0;
}

static int roll_back(struct rig *rig, struct run *run, uint32_t next, struct error *err)
{
	const double started = clock_seconds();
	int ret;

	do
		ret = check_and_plan(&rig->baseline, run, err);
	while (must_retry(rig, ret, err));
	if (ret)
		return -1;
	if (rig_stop_signal(rig))
		next = rig->held;
	do
		ret = rewrite(rig, run, next, err);
	while (must_retry(rig, ret, err));
	run->undo.seconds += clock_seconds() - started;
	extent_set_free(&run->dirty.ranges);
	return ret;
}

static int not_rolled_back(const struct rig *rig, struct error *err)
{
	const struct error cause = *err;

	return error_set(err, cause.code,
			 "%s; %s is NOT rolled back: use rollback apply --scan, or run again",
			 cause.text, rig->args->baseline.device);
}

static bool is_to_be_saved(const struct rig *rig, const struct run *run)
{
	return rig->args->save && run->turn.kind == TURN_COUNTED && !*run->performance.failure &&
	       !rig_stop_signal(rig);
}

/* A stop is no failure here: it leaves nothing saved, and the run is rolled back like any other. */
static int save(struct rig *rig, struct run *run, struct error *err)
{
	struct promotion *promotion = &rig->promotion;
	char *command = join_words(rig->cli->command_argv);
	struct error cause;
	int ret;

	promotion->descent = (struct descent){ .prepare = rig->args->prepare,
					       .command = command,
					       .conclude = rig->args->conclude };
	promotion->is_traced = rig->tracing.tracer->source != &scan_source;
	ret = command ? check_trace(&rig->baseline, &run->dirty, &cause) : error_no_memory(&cause);
	if (!ret)
		ret = promotion_save(promotion, &rig->baseline, &run->dirty, &run->undo, &cause);
	promotion->descent.command = NULL;
	free(command);
	if (!ret || must_retry(rig, ret, &cause))
		return 0;
	/* The command's work may have taken hours. */
	return error_set(
		err, cause.code,
		"%s; nothing is saved, and %s is NOT rolled back: keep its state by rollback promote --scan or imgstore save, or undo it by rollback apply --scan",
		cause.text, rig->args->baseline.device);
}

static int settle(struct rig *rig, struct run *run, struct error *err)
{
	int ret;

	run->finished = true;
	do
		ret = promotion_settle(&rig->promotion, &rig->baseline, &run->undo, err);
	while (must_retry(rig, ret, err));
	return ret;
}

int run_play(struct rig *rig, struct run *run, uint32_t next, struct error *err)
{
	struct entrant *entrant = &rig->lineup.entrants[rig->held];
	const struct baseline *baseline = &rig->baseline;
	struct stage stage = { &rig->args->mount, &rig->share, baseline->dev, entrant->probe.type,
			       .partition = entrant->partition };
	struct tracing *tracing = &rig->tracing;
	struct error failure;
	bool failed;

	if (!entrant->free_space_measured)
		entrant->free_space = measure_free_space(rig, &entrant->unzeroed_bytes);
	entrant->free_space_measured = true;
	cache_make_way(&rig->cache);
	if (tracing_improve(tracing, rig->remedies, err) || drop_caches(baseline->dev, err) ||
	    tracing->tracer->source->start(tracing->tracer, err))
		return -1;
	run->tracer = tracing->tracer->source->name;
	device_release(baseline->dev);
	rig->is_exact = false;
	/* Even a mount that fails may have replayed a journal. */
	failed = stage_mount(&stage, &failure) ||
		 perform(&run->performance, rig, &stage, run->turn, &failure);
	if (failed || (*run->performance.failure && !rig->args->keep_going))
		next = rig->held;
	if (stage_unmount(&stage, err) || end_trace(rig, run, err))
		return not_rolled_back(rig, err);
	if (!failed && is_to_be_saved(rig, run) && save(rig, run, err))
		return -1;
	if (rig->promotion.is_saved)
		return settle(rig, run, err);
	if (roll_back(rig, run, next, err))
		return not_rolled_back(rig, err);
	rig->is_exact = true;
	if (failed) {
		*err = failure;
		return -1;
	}
	run->finished = true;
	if (!baseline->args->verify || undo_verify(baseline, &run->undo, err) == 0)
		return 0;
	rig->is_exact = err->code == EINTR;
	return -1;
}

struct json_object *run_to_json(const struct run *run, const struct rig *rig)
{
	const struct entrant *entrant = &rig->lineup.entrants[run->turn.image];
	const bool complete = dirty_is_complete(&run->dirty);
	struct json_object *item = json_object_new_object();

	json_put_u64(item, "run", run->turn.round);
	performance_to_json(&run->performance, item);
	json_put_string(item, "tracer", run->tracer);
	json_put_bool(item, "complete", complete);
	json_put_string(item, "doubt", complete ? NULL : run->dirty.doubt);
	undo_to_json(&run->undo, item);
	if (is_comparison(rig->args)) {
		json_put_string(item, "switched_to", run->switched_to);
		json_put_u64(item, "switch_bytes", run->switch_bytes);
	}
	json_put(item, "free_before", json_object_get(entrant->free_space));
	json_put(item, "free_after", json_object_get(run->free_after));
	if (rig->args->files) {
		json_put(item, "files_before", json_object_get(entrant->files));
		json_put(item, "files_after", json_object_get(run->performance.files));
	}
	return item;
}

void run_free(struct run *run)
{
	performance_free(&run->performance);
	dirty_free(&run->dirty);
	json_object_put(run->free_after);
}
