#include "rollback/experiment/round.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "lib/base/clock.h"
#include "lib/base/stop.h"
#include "lib/cli/output.h"
#include "lib/dev/mount.h"
#include "rollback/proof/beneath.h"
#include "rollback/undo/spot_check.h"

/* False where there is nothing to measure, such as an unknown file system. */
static bool measure_free_space(const struct device *dev, struct free_summary *summary)
{
	struct block_source *src = NULL;
	struct error ignored;
	const bool measured = source_from_device(&src, dev, &ignored) == 0 &&
			      free_summary_of_source(summary, src, &ignored) == 0;

	source_close(src);
	return measured;
}

/* A new mount has cached nothing yet; but the device has, and so has a loop device's file. */
static int chill(const struct device *dev, struct error *err)
{
	if (device_flush(dev, err))
		return -1;
	if (dev->is_block)
		beneath_chill(dev->devno);
	else
		posix_fadvise(dev->fd, 0, 0, POSIX_FADV_DONTNEED);
	return 0;
}

static int exercise(const struct experiment *experiment, struct round *round, struct mount *mount,
		    struct error *err)
{
	const struct mount_args *args = experiment->mount;
	const char *type = image_facts(experiment->baseline.image)->probe.type;
	struct command_setting setting = { experiment->baseline.dev->path, NULL, round->number };

	if (args->folder &&
	    (mount_attach(mount, setting.device, args->folder, type, args->options, err) ||
	     (args->trim && mount_trim(mount->path, err))))
		return -1;
	if (stop_check(err))
		return -1;
	setting.mount_point = mount->path;
	return keeper_run(&experiment->keeper, &setting, &round->command, err);
}

/* Unmounts, and sees to it that nothing which the command started is left. */
static int clear_away(const struct experiment *experiment, const struct round *round,
		      struct mount *mount, struct error *err)
{
	struct strays strays = { 0 };
	int ret;

	/* A command that was cut off had no chance to wait for its children. */
	if (round->command.killed || stop_signal())
		keeper_end_strays(&experiment->keeper, &strays);
	ret = mount_detach(mount, err);
	keeper_end_strays(&experiment->keeper, &strays);
	mount_abandon(mount);
	strays_warn(experiment->baseline.cli, &strays);
	return ret;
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

/* The first request to stop waits for the rollback. Returns false if there is no such request. */
static bool put_off_stop(struct experiment *experiment)
{
	if (experiment->stop_signal || !stop_signal())
		return false;
	experiment->stop_signal = stop_take();
	cli_note(experiment->baseline.cli,
		 "rolling back before stopping; another signal leaves the device as it is");
	return true;
}

/* Some changes, such as an NVMe format, pass by both the trace and the counters. */
static int check_and_undo(const struct baseline *baseline, struct round *round, struct error *err)
{
	const double started = clock_seconds();
	struct dirty_set *dirty = &round->dirty;

	if (dirty_is_complete(dirty) && spot_check(baseline, &dirty->ranges, SPOTS_QUICK, err)) {
		if (err->code != EBADMSG)
			return -1;
		dirty_doubt(dirty, "outside the traced ranges, %s", err->text);
	}
	round->undo.seconds += clock_seconds() - started;
	return undo(baseline, dirty, &round->undo, err);
}

static int roll_back(struct experiment *experiment, struct round *round, struct error *err)
{
	const struct baseline *baseline = &experiment->baseline;
	struct tracer *tracer = experiment->tracing.tracer;
	const double started = clock_seconds();
	int ret;

	if (take_back(baseline->dev, err))
		return -1;
	put_off_stop(experiment);
	tracer->source->stop(tracer, &round->dirty);
	experiment->remedies = round->dirty.remedies;
	round->undo.seconds = clock_seconds() - started;
	round->has_free_after = measure_free_space(baseline->dev, &round->free_after);
	do {
		put_off_stop(experiment);
		ret = check_and_undo(baseline, round, err);
	} while (ret && err->code == EINTR && !experiment->stop_signal);
	extent_set_free(&round->dirty.ranges);
	return ret;
}

static int not_rolled_back(const struct experiment *experiment, struct error *err)
{
	const struct error cause = *err;

	return error_set(err, cause.code,
			 "%s; %s is NOT rolled back: use rollback apply --scan, or run again",
			 cause.text, experiment->baseline.args->device);
}

int round_play(struct experiment *experiment, struct round *round, struct error *err)
{
	const struct baseline *baseline = &experiment->baseline;
	struct tracing *tracing = &experiment->tracing;
	struct mount mount = { 0 };
	struct error failure;
	bool failed;

	round->has_free_before = measure_free_space(baseline->dev, &round->free_before);
	if (tracing_improve(tracing, experiment->remedies, err) || chill(baseline->dev, err) ||
	    tracing->tracer->source->start(tracing->tracer, err))
		return -1;
	round->tracer = tracing->tracer->source->name;
	device_release(baseline->dev);
	/* Even a mount that fails may have replayed a journal. */
	failed = exercise(experiment, round, &mount, &failure) != 0;
	if (clear_away(experiment, round, &mount, err) || roll_back(experiment, round, err))
		return not_rolled_back(experiment, err);
	if (failed) {
		*err = failure;
		return -1;
	}
	round->finished = true;
	return baseline->args->verify ? undo_verify(baseline, &round->undo, err) : 0;
}
