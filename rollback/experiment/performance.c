#include "rollback/experiment/performance.h"

#include <math.h>

#include "lib/base/clock.h"
#include "lib/base/stop.h"
#include "lib/cli/meter.h"
#include "lib/dev/sync.h"
#include "lib/layout/scan.h"
#include "lib/results/conditions.h"
#include "rollback/metrics/unwritten.h"

/* Less than these cannot move a result by much. */
#define LEAST_LINGERING_SECONDS 0.1
#define LEAST_LINGERING_SHARE 0.05
#define LEAST_UNWRITTEN_BYTES (256 * KIB)
#define LEAST_UNWRITTEN_SHARE 0.01
#define LEAST_DEVICE_SHARE 0.5

static const char *const step_names[] = { "--prepare", "the command", "--conclude" };

struct performer {
	struct performance *performance;
	struct rig *rig;
	struct stage *stage;
	struct command_setting setting;
	bool counted;		      /* whether the two readings were taken */
	struct reading before, after; /* around the command */
	bool untouched;		      /* the command did not use the mount */
	bool stops_server;	      /* --conclude may have one to stop */
	struct fio_output fio;
};

static int take_step(struct performer *self, enum step step, struct error *err)
{
	struct performance *performance = self->performance;
	const struct command_result *result = &performance->steps[step];

	if (keeper_run(&self->rig->keeper, step, &self->setting, &performance->steps[step], err))
		return -1;
	performance->ran[step] = true;
	if (result->status && !*performance->failure)
		snprintf(performance->failure, sizeof(performance->failure),
			 "%s ended with status %d", step_names[step], result->status);
	return 0;
}

static bool read_counters(const struct rig *rig, struct reading *reading)
{
	struct tracer *tracer = rig->tracing.tracer;
	struct error ignored;

	*reading = (struct reading){ 0 };
	if (rig->why_uncounted ||
	    counters_traffic(rig->baseline.dev->devno, &reading->traffic, &ignored))
		return false;
	reading->has_empty_writes =
		tracer->source->count_empty_writes &&
		tracer->source->count_empty_writes(tracer, &reading->empty_writes, &ignored) == 0;
	return true;
}

/* What --prepare has left in the cache would be written in the command's time. */
static int settle(const struct performer *self, struct error *err)
{
	if (self->stage->mount.path)
		return sync_file_system(self->stage->mount.path, err);
	return device_flush(self->rig->baseline.dev, err);
}

/* To look at the mount is to use it, which spoils a watch. */
static struct json_object *read_conditions(const struct performer *self, bool of_mount_too)
{
	const struct device *dev = self->rig->baseline.dev;
	struct json_object *found = json_object_new_object();

	conditions_put_device(found, dev->is_block ? dev->devno : 0);
	if (of_mount_too && stage_is_mounted(self->stage))
		conditions_put_mount(found, self->stage->mount.path);
	return found;
}

static void warn_of_changes(const struct performer *self, bool of_mount_too)
{
	const struct json_object *before = self->performance->conditions;
	struct json_object *now = read_conditions(self, of_mount_too);

	for (const struct condition *condition = conditions; condition->key; condition++)
		if (condition_differs(before, now, condition))
			metrics_warn(
				&self->performance->metrics,
				"%s changed from %s to %s while the command ran, and the first is recorded; set it in --prepare",
				condition->title, condition_in(before, condition).text,
				condition_in(now, condition).text);
	json_object_put(now);
}

static int time_command(struct performer *self, struct error *err)
{
	struct rig *rig = self->rig;
	struct timespec now;

	if (rig->args->prepare && settle(self, err))
		return -1;
	self->performance->conditions = read_conditions(self, true);
	self->performance->load = load_now();
	if (!rig->args->mount.shared)
		stage_watch(self->stage);
	clock_gettime(CLOCK_REALTIME, &now);
	self->performance->started = (double)now.tv_sec + round((double)now.tv_nsec / 1e6) / 1e3;
	self->counted = read_counters(rig, &self->before);
	if (take_step(self, STEP_COMMAND, err))
		return -1;
	self->counted = self->counted && read_counters(rig, &self->after);
	self->performance->load = load_since(self->performance->load);
	warn_of_changes(self, false);
	if (!rig->args->conclude)
		return 0;
	self->stops_server = rig->args->mount.shared || !keeper_await_all(&rig->keeper, 0);
	/* Before --conclude, whose own use of the mount would hide it. */
	return self->stops_server ? 0 : stage_end_watch(self->stage, &self->untouched, err);
}

static void note_interruption(struct performance *performance)
{
	performance->interrupted = true;
	if (!*performance->failure)
		snprintf(performance->failure, sizeof(performance->failure), "it was interrupted");
}

/* --conclude runs whatever has gone wrong, since it may have a server to stop. */
static int take_steps(struct performer *self, struct error *err)
{
	struct performance *performance = self->performance;
	struct rig *rig = self->rig;
	struct error later;
	int ret = rig->args->prepare ? take_step(self, STEP_PREPARE, err) : 0;

	if (!ret && !*performance->failure && !stop_signal())
		ret = time_command(self, err);
	/* A benchmark may answer Ctrl-C with a short report and a status of 0. */
	performance->interrupted = stop_signal();
	rig_put_off_stop(rig);
	if (rig->args->conclude && take_step(self, STEP_CONCLUDE, ret ? &later : err))
		ret = -1;
	if (performance->interrupted || (*performance->failure && stop_signal()))
		note_interruption(performance);
	return ret;
}

/* Returns whether all has ended by itself. What is using the mount gets twice as long. */
static bool await_strays(struct performer *self, bool *is_busy)
{
	const struct keeper *keeper = &self->rig->keeper;

	if (keeper_await_all(keeper, STRAY_GRACE_SECONDS))
		return true;
	/* A command that was cut off had no chance to wait for its children. */
	if (self->performance->steps[STEP_COMMAND].killed || rig_stop_signal(self->rig))
		return false;
	*is_busy = stage_is_busy(self->stage);
	return *is_busy && keeper_await_all(keeper, STRAY_GRACE_SECONDS);
}

static void end_strays(struct performer *self)
{
	struct performance *performance = self->performance;
	const double command_seconds = performance->steps[STEP_COMMAND].seconds;
	const double started = clock_seconds();
	bool is_busy = false;

	if (await_strays(self, &is_busy)) {
		if (!self->rig->args->prepare &&
		    clock_seconds() - started >
			    fmax(LEAST_LINGERING_SECONDS, LEAST_LINGERING_SHARE * command_seconds))
			metrics_warn(
				&performance->metrics,
				"processes went on after the command had ended, and its time leaves them out; have it wait for them");
		return;
	}
	keeper_end_strays(&self->rig->keeper, &performance->strays);
	strays_warn(self->rig->cli, &performance->strays);
	if (!performance->strays.count)
		return;
	metrics_warn(
		&performance->metrics,
		"a process was left running, and had to be stopped; end it in the command, or in --conclude");
	if (is_busy && !*performance->failure)
		snprintf(performance->failure, sizeof(performance->failure),
			 "a process (%s) was left running with the mount in use",
			 performance->strays.first.name);
}

static const char *text_of(struct channel *channel, struct metrics *metrics)
{
	if (!channel->command_fd)
		return "";
	if (channel->total_bytes > RELAY_KEPT_BYTES)
		metrics_warn(
			metrics,
			"the command's output is over %s: passing it on is part of its time, and metrics are sought only in the end of it; redirect it within the command",
			format_size(RELAY_KEPT_BYTES).text);
	output_to_text(channel->kept, channel->kept_bytes);
	return channel->kept;
}

static void collect_metrics(struct performer *self)
{
	struct performance *performance = self->performance;
	const struct command_result *command = &performance->steps[STEP_COMMAND];
	struct metrics *metrics = &performance->metrics;
	struct rig *rig = self->rig;
	const char *out = text_of(&rig->relay.out, metrics);

	metrics_set(metrics, "seconds", command->seconds);
	metrics_set(metrics, "cpu_seconds", command->cpu_seconds);
	if (self->counted)
		metrics_add_traffic(metrics, &self->before, &self->after);
	fio_take_text(&self->fio, out, metrics);
	if (!performance->interrupted &&
	    !patterns_apply(&rig->patterns, out, text_of(&rig->relay.diagnostics, metrics),
			    metrics))
		note_interruption(performance);
	metrics_file_read(&rig->metrics_file, &rig->patterns, metrics, &self->fio);
	fio_finish(&self->fio, metrics);
	/* A shell around fio may have hidden its exit status. */
	if (!*performance->failure)
		snprintf(performance->failure, sizeof(performance->failure), "%s",
			 self->fio.failure);
}

/* A client may look at the mount point and no more. After --prepare, the cache may serve reads. */
static bool device_was_idle(const struct performer *self)
{
	const struct traffic *before = &self->before.traffic;
	struct reading now;
	struct error ignored;

	return self->counted && !self->rig->args->prepare &&
	       self->after.traffic.reads == before->reads && settle(self, &ignored) == 0 &&
	       read_counters(self->rig, &now) && now.traffic.reads == before->reads &&
	       now.traffic.written_bytes == before->written_bytes;
}

/*
 * No sync comes before --conclude, which may count on that; so its own writes are taken off. Those
 * of a server that it stops cannot be.
 */
static void count_late_writes(const struct performer *self)
{
	const uint64_t counted_bytes = self->after.traffic.written_bytes;
	const uint64_t known_bytes =
		counted_bytes + self->performance->steps[STEP_CONCLUDE].dirtied_bytes;
	struct reading now;
	struct error ignored;

	if (self->counted && !self->stops_server && settle(self, &ignored) == 0 &&
	    read_counters(self->rig, &now) && now.traffic.written_bytes > known_bytes)
		metrics_warn_of_late_writes(&self->performance->metrics,
					    counted_bytes - self->before.traffic.written_bytes,
					    now.traffic.written_bytes - known_bytes);
}

/* The walk takes time, so it is made after one run of each image. */
static void examine_reads(const struct performer *self)
{
	struct entrant *entrant = &self->rig->lineup.entrants[self->rig->held];
	struct metrics *metrics = &self->performance->metrics;
	const double device_bytes = metrics_get(metrics, "device.read_bytes");
	const uint64_t enough_bytes =
		(uint64_t)fmax(LEAST_UNWRITTEN_BYTES, LEAST_UNWRITTEN_SHARE * device_bytes);
	struct unwritten_reads reads = { 0 };
	struct error ignored;

	if (entrant->reads_examined || settle(self, &ignored))
		return;
	entrant->reads_examined = true;
	unwritten_find_reads(&reads, self->stage->mount.path, self->stage->mounted, enough_bytes);
	if (reads.bytes >= enough_bytes)
		metrics_warn(
			metrics,
			"the command read files that are unwritten, such as %s, and that never reaches the disk; age with --data final",
			reads.example);
	else if (device_bytes < LEAST_DEVICE_SHARE * self->fio.read_bytes)
		metrics_warn(
			metrics,
			"under half of what fio read came from the device; the rest was cached, compressed or unwritten");
}

static void warn_of_files(void *ctx, const char *text)
{
	const struct performer *self = ctx;

	metrics_warn(&self->performance->metrics, "--files: %s", text);
}

static int scan(struct performer *self, struct json_object **files, struct error *err)
{
	struct file_summary summary = { 0 };
	struct meter meter;
	const int ret = scan_files(&summary, self->stage->mount.path, 0,
				   meter_start(&meter, self->rig->cli, "measuring", "files"), err);

	meter_finish(&meter);
	if (!ret) {
		*files = file_summary_to_json(&summary);
		file_summary_warn(&summary, warn_of_files, self);
	}
	file_summary_free(&summary);
	return ret;
}

static int examine_mount(struct performer *self, struct error *err)
{
	struct performance *performance = self->performance;
	struct error cause;

	if (!self->untouched && stage_end_watch(self->stage, &self->untouched, err))
		return -1;
	count_late_writes(self);
	if (!stage_is_mounted(self->stage))
		return 0;
	/* --conclude may have put back what --prepare changed; so has mounting anew. */
	if (!self->rig->args->conclude && !self->untouched)
		warn_of_changes(self, true);
	if (self->untouched)
		metrics_warn(
			&performance->metrics,
			"the command dirtied and read nothing through the mount; a service that was already running sees it only with --share-mount");
	else if (!self->rig->args->mount.shared && device_was_idle(self))
		metrics_warn(
			&performance->metrics,
			"the command dirtied nothing and read nothing from the device: what it read is unwritten or in memory, or it used a service that sees the mount only with --share-mount");
	if (self->setting.run == 0)
		return 0;
	examine_reads(self);
	if (self->rig->args->files && scan(self, &performance->files, &cause))
		metrics_warn(&performance->metrics, "the files' layout afterwards is missing: %s",
			     cause.text);
	return 0;
}

int perform(struct performance *performance, struct rig *rig, struct stage *stage, struct turn turn,
	    struct error *err)
{
	struct entrant *entrant = &rig->lineup.entrants[turn.image];
	const char *mount_point = stage->mount.path;
	char folder[PATH_MAX];
	struct performer self = {
		performance,
		rig,
		stage,
		.setting = { stage->dev->path, mount_point ? folder : NULL,
			     turn.kind == TURN_COUNTED ? turn.round : 0, entrant->label,
			     rig->metrics_file.path },
	};
	int ret;

	if (turn.kind == TURN_SURVEY)
		return scan(&self, &entrant->files, err);
	snprintf(folder, sizeof(folder), "%s", mount_point ? mount_point : "");
	if ((rig->args->mount.trim && mount_trim(folder, err)) || stop_check(err) ||
	    metrics_init(&performance->metrics, err) ||
	    metrics_file_reset(&rig->metrics_file, err) || relay_start(&rig->relay, err))
		return -1;
	if (*stage->loop.path)
		metrics_warn(
			&performance->metrics,
			"the kernel has no such partition of the device, so it is mounted through a loop device, which adds to the time of every request");
	ret = take_steps(&self, err);
	end_strays(&self);
	relay_finish(&rig->relay);
	if (ret || !performance->ran[STEP_COMMAND])
		return ret;
	collect_metrics(&self);
	return *performance->failure ? 0 : examine_mount(&self, err);
}

void performance_to_json(const struct performance *performance, struct json_object *item)
{
	const struct command_result *steps = performance->steps;
	const bool ran = performance->ran[STEP_COMMAND];

	/* Whoever reads only this key must not take a command that never ran for a success. */
	json_put_i64(item, "exit_status",
		     ran ? steps[STEP_COMMAND].status :
			   steps[STEP_PREPARE].status + !steps[STEP_PREPARE].status);
	json_put_double(item, "command_seconds", ran ? steps[STEP_COMMAND].seconds : NAN);
	json_put_double(item, "started", ran ? performance->started : NAN);
	if (performance->ran[STEP_PREPARE])
		json_put_i64(item, "prepare_status", steps[STEP_PREPARE].status);
	if (performance->ran[STEP_CONCLUDE])
		json_put_i64(item, "conclude_status", steps[STEP_CONCLUDE].status);
	json_put_u64(item, "strays", performance->strays.count);
	json_put_bool(item, "interrupted", performance->interrupted);
	json_put_string(item, "failure", *performance->failure ? performance->failure : NULL);
	json_put(item, "conditions", json_object_get(performance->conditions));
	json_put_double(item, "load_average", ran ? performance->load.average : NAN);
	json_put_double(item, "other_tasks", ran ? performance->load.nr_other_tasks : NAN);
	json_put(item, "metrics", json_object_get(performance->metrics.values));
	json_put(item, "units", json_object_get(performance->metrics.units));
	json_put(item, "warnings", json_object_get(performance->metrics.warnings));
}

void performance_free(struct performance *performance)
{
	metrics_free(&performance->metrics);
	json_object_put(performance->conditions);
	json_object_put(performance->files);
}
