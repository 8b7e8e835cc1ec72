#include "rollback/experiment/rig.h"

#include <unistd.h>

#include "lib/base/stop.h"
#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/dev/namespace.h"
#include "lib/dev/partitions.h"

int rig_configure(struct rig *rig, const struct cli *cli, const struct experiment_args *args,
		  struct error *err)
{
	rig->cli = cli;
	rig->args = args;
	if (lineup_name(&rig->lineup, args, err))
		return -1;
	return patterns_compile(&rig->patterns, &args->metrics, err);
}

static int choose_namespace(struct rig *rig, struct error *err)
{
	const struct mount_args *mount = &rig->args->mount;

	if (mount->shared)
		return share_claim(&rig->share, mount->folder, err);
	if (mount->folder)
		share_sweep(mount->folder);
	/* Without --mount the namespace is only a net for the command's own mounts. */
	return namespace_enter(err) && mount->folder ? -1 : 0;
}

/* What the kernel does not clear away after a SIGKILL. */
static void tidy(void *ctx)
{
	struct rig *rig = ctx;

	share_release(&rig->share);
	metrics_file_remove(&rig->metrics_file);
}

static int start_keeper(struct rig *rig, struct error *err)
{
	const struct experiment_args *args = rig->args;
	struct keeper_options options = {
		.argv = rig->cli->command_argv,
		.prepare = args->prepare,
		.conclude = args->conclude,
		.divert_stdout = rig->cli->json || args->csv || args->markdown,
		.tidy = tidy,
		.ctx = rig,
	};

	if (relay_open(&rig->relay, options.divert_stdout ? STDERR_FILENO : STDOUT_FILENO,
		       rig->patterns.count, err) ||
	    metrics_file_create(&rig->metrics_file, args->mount.folder, err))
		return -1;
	options.stdout_fd = rig->relay.out.command_fd;
	options.stderr_fd = rig->relay.diagnostics.command_fd;
	return keeper_start(&rig->keeper, &options, err);
}

static int attach_stand_in(struct rig *rig, struct error *err)
{
	const struct disk_table *table = image_table(rig->baseline.image, NULL);
	const struct loop_setup setup = { .sector_bytes = table ? table->sector_bytes : 0,
					  .has_partitions = table };
	struct device *loop_dev;

	if (loop_attach_as(&rig->loop, rig->baseline.dev->fd, &setup, err) ||
	    device_open_stand_in(&loop_dev, rig->loop.path, err))
		return -1;
	rig->file = rig->baseline.dev;
	rig->baseline.dev = loop_dev;
	return 0;
}

/* After a crash, the device is anything but restored. */
static bool assumes_restored(const struct experiment_args *args)
{
	return args->assume_restored && !args->resume;
}

int rig_open(struct rig *rig, struct error *err)
{
	const struct experiment_args *args = rig->args;
	/* Whoever skips the restore does not want the whole image read, unless it must be. */
	const bool digests_raw =
		is_comparison(args) || args->output || (rig->cli->json && !args->assume_restored);

	if (choose_namespace(rig, err) || start_keeper(rig, err) ||
	    (args->save && promotion_open(&rig->promotion, args->save, &args->baseline, err)) ||
	    lineup_open(&rig->lineup, &rig->baseline, rig->cli, args, err) ||
	    (!assumes_restored(args) && lineup_check_owner(&rig->lineup, &rig->baseline, err)) ||
	    (args->mount.folder && !rig->baseline.dev->is_block && attach_stand_in(rig, err)))
		return -1;
	return lineup_find_digests(&rig->lineup, &rig->baseline, digests_raw, err);
}

/* Counters that stand still must not pass for a benchmark that does no I/O. */
static const char *why_uncounted(const struct device *dev)
{
	struct traffic traffic;
	struct error ignored;

	if (!dev->is_block)
		return "it is a file, and is not mounted";
	if (counters_traffic(dev->devno, &traffic, &ignored) || !counters_are_running(dev))
		return "the kernel keeps no counters for it";
	return NULL;
}

static int restore(struct rig *rig, uint32_t first, struct error *err)
{
	struct baseline *baseline = &rig->baseline;
	struct restore_options options = baseline->options;
	struct restore_result result = { 0 };
	struct meter meter;
	int ret;

	baseline_set_image(baseline, rig->lineup.entrants[first].image);
	cli_note(rig->cli, "restoring %s to %s", baseline->image_name, baseline->args->device);
	options.progress = meter_start(&meter, rig->cli, "restoring", NULL);
	ret = image_restore(baseline->image, baseline->dev, &options, &result, err);
	meter_finish(&meter);
	return ret;
}

static int switch_to(struct rig *rig, uint32_t first, struct error *err)
{
	const struct extent_set *ranges = lineup_difference(&rig->lineup, rig->held, first);
	struct undo_result ignored = { 0 };

	if (first == rig->held)
		return rig->args->mount.partition ? partitions_refresh(rig->baseline.dev, err) : 0;
	return undo_switch(&rig->baseline, rig->lineup.entrants[first].image, ranges, &ignored,
			   err);
}

/* Without a restore to fill it on the way, it costs more than it could save a single run. */
static int begin_cache(struct rig *rig, struct error *err)
{
	const struct experiment_args *args = rig->args;
	const bool will_pay =
		!assumes_restored(args) || args->repeat + args->warmup > 1 || is_comparison(args);

	for (uint32_t i = 0; i < rig->lineup.count; i++)
		cache_add(&rig->cache, rig->lineup.entrants[i].image);
	return cache_begin(&rig->cache, &args->cache, &rig->baseline, will_pay, err);
}

/* Whatever can be refused is refused before the first write. */
int rig_load(struct rig *rig, uint32_t first, const struct schedule *schedule, struct error *err)
{
	const bool assume_restored = assumes_restored(rig->args);
	struct baseline *baseline = &rig->baseline;

	if (lineup_find_differences(&rig->lineup, baseline, first, schedule, err) ||
	    (assume_restored && lineup_recognise(&rig->lineup, baseline, &rig->held, err)) ||
	    begin_cache(rig, err) ||
	    tracing_open(&rig->tracing, rig->cli, &rig->args->tracer, baseline->dev, baseline, err))
		return -1;
	rig->why_uncounted = why_uncounted(baseline->dev);
	if (assume_restored ? switch_to(rig, first, err) : restore(rig, first, err))
		return error_wrap(err, "%s is not restored", baseline->args->device);
	rig->held = first;
	rig->is_exact = true;
	return cache_fill(&rig->cache, baseline, err);
}

void rig_put_off_stop(struct rig *rig)
{
	if (rig->stop_signal || !stop_signal())
		return;
	rig->stop_signal = stop_take();
	cli_note(rig->cli, "%s before stopping; another signal leaves the device as it is",
		 rig->promotion.is_saved ? "finishing" : "rolling back");
}

int rig_stop_signal(const struct rig *rig)
{
	return rig->stop_signal ? rig->stop_signal : stop_signal();
}

void rig_release(struct rig *rig)
{
	keeper_close(&rig->keeper);
	tidy(rig);
	relay_close(&rig->relay);
	tracing_close(&rig->tracing);
	device_close(rig->baseline.dev);
	loop_detach(&rig->loop);
	device_close(rig->file);
	rig->baseline.dev = rig->file = NULL;
}

void rig_close(struct rig *rig)
{
	rig_release(rig);
	promotion_close(&rig->promotion);
	lineup_close(&rig->lineup);
	patterns_free(&rig->patterns);
}
