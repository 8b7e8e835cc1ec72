#include "ager/timeline/timeline.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ager/target/target.h"
#include "ager/timeline/file.h"
#include "ager/timeline/latency.h"
#include "lib/base/clock.h"
#include "lib/base/parallel.h"
#include "lib/frag/free_summary.h"
#include "lib/tree/grep.h"
#include "lib/text/document.h"

#define DEFAULT_SAMPLES 50
#define DEFAULT_GREP_SAMPLES 10
/* Without an interval, samples are passed over while they have taken more than this. */
#define TIME_SHARE 0.02
#define TIME_ALLOWANCE_SECONDS 0.05

struct timeline {
	struct observer observer;
	struct timeline_args args;
	struct timeline_subject subject;
	char *path;
	struct outfile out;
	bool thrifty;
	double start_seconds, spent_seconds;
	struct json_object
		*held; /* the latest sample, which the last replaces if at the same place */
	struct latencies (*latencies)[NR_OP_KINDS]; /* for each worker, since the latest sample */
	bool has_worked[PARALLEL_MAX_THREADS];
};

static struct json_object *make_heading(const struct timeline_subject *subject)
{
	struct json_object *line = document_new(TIMELINE_FORMAT, TIMELINE_VERSION);

	json_put_string(line, "workload", subject->workload_name);
	json_put_u64(line, "seed", subject->goal->seed);
	json_put_string(line, "fs", subject->target->format.type);
	json_put_u64(line, "size", subject->target->format.size_bytes);
	json_put_double(line, "target_fullness", subject->goal->fullness);
	return line;
}

static int carry_over(const struct timeline *timeline, FILE *stream, struct error *err)
{
	struct json_object *heading = make_heading(&timeline->subject);
	struct text_reader *reader = NULL;
	int ret = text_open(&reader, timeline->path, JSON_MAX_BYTES, err);

	if (ret == 0)
		ret = timeline_carry_over(reader, heading, timeline->subject.tally->ops, stream,
					  err);
	text_close(reader);
	json_object_put(heading);
	return ret;
}

static int open_file(struct timeline *timeline, bool resuming, bool force, struct error *err)
{
	struct stat st;
	const bool exists = resuming && stat(timeline->path, &st) == 0 && S_ISREG(st.st_mode);
	const bool goes_on = exists && carry_over(timeline, NULL, err) == 0;

	if (exists && !goes_on && !force) {
		const struct error cause = *err;

		return error_set(err, cause.code,
				 "%s; name another with --timeline, or overwrite it with --force",
				 cause.text);
	}
	if (outfile_open(&timeline->out, timeline->path, force || goes_on, err))
		return -1;
	if (goes_on) {
		timeline->observer.due_ops = timeline->subject.tally->ops + 1;
		return carry_over(timeline, outfile_stream(&timeline->out), err);
	}
	timeline_write_line(outfile_stream(&timeline->out), make_heading(&timeline->subject));
	return 0;
}

int timeline_open(struct timeline **out, const struct timeline_args *args,
		  const struct timeline_subject *subject, bool resuming, bool force,
		  struct error *err)
{
	struct timeline *timeline = calloc(1, sizeof(*timeline));
	int ret;

	if (!timeline)
		return error_no_memory(err);
	timeline->args = *args;
	timeline->subject = *subject;
	timeline->path = strdup(args->path);
	/* Only the pages that a worker touches take memory. */
	timeline->latencies = calloc(PARALLEL_MAX_THREADS, sizeof(*timeline->latencies));
	ret = timeline->path && timeline->latencies ? open_file(timeline, resuming, force, err) :
						      error_no_memory(err);
	if (ret)
		timeline_close(timeline);
	else
		*out = timeline;
	return ret;
}

static void note_latency(struct observer *observer, uint32_t worker, enum op_kind kind,
			 uint64_t nanoseconds)
{
	struct timeline *timeline = container_of(observer, struct timeline, observer);

	if (!timeline->has_worked[worker])
		timeline->has_worked[worker] = true;
	latencies_add(&timeline->latencies[worker][kind], nanoseconds);
}

static struct json_object *take_latencies(struct timeline *timeline)
{
	struct json_object *json = json_object_new_object();

	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		struct latencies all = { 0 };

		for (uint32_t worker = 0; worker < PARALLEL_MAX_THREADS; worker++) {
			if (timeline->has_worked[worker])
				latencies_move(&all, &timeline->latencies[worker][kind]);
		}
		if (all.count)
			json_put(json, op_kind_name(kind), latencies_to_json(&all));
	}
	return json;
}

/* Btrfs does not tell while it is mounted, but once it is synced its device does. */
static int find_free_space(const struct target *target, struct free_summary *space,
			   struct error *err)
{
	struct block_source *source;
	int ret = free_summary_of_mount(space, target->root, err);

	if (ret == 0 || err->code != ENOTSUP || !target->device)
		return ret;
	if (source_from_device(&source, target->device, err))
		return -1;
	ret = free_summary_of_source(space, source, err);
	source_close(source);
	return ret;
}

/* Where the free space cannot be learnt, the rest of a sample is still worth having. */
static int put_free_space(struct json_object *sample, const struct target *target,
			  struct error *err)
{
	struct free_summary space;
	const bool known = find_free_space(target, &space, err) == 0;

	json_put(sample, "free", known ? free_summary_to_json(&space) : NULL);
	return known || err->code != EINTR ? 0 : -1;
}

static int put_fullness(struct json_object *sample, const struct timeline_subject *subject,
			struct error *err)
{
	struct space space = { .capacity_bytes = subject->target->format.size_bytes,
			       .base_bytes = (*subject->workload)->used_bytes };

	if (!target_is_part(subject->target) && target_measure(subject->target, &space, err))
		return -1;
	json_put_double(sample, "fullness",
			(double)space.base_bytes / (double)space.capacity_bytes);
	return 0;
}

static int put_grep(struct json_object *sample, struct target *target, struct error *err)
{
	struct grep_result result;
	struct json_object *grep;

	if (target_remount(target, err) ||
	    grep_test(&result, target->root, target->device ? GREP_JUST_MOUNTED : GREP_EVICT, NULL,
		      err))
		return -1;
	if (!result.read_bytes)
		return 0;
	grep = json_put_object(sample, "grep");
	json_put_double(grep, "seconds_per_gib", grep_seconds_per_gib(&result));
	json_put_double(grep, "unwritten_share",
			(double)result.unwritten_bytes / (double)result.read_bytes);
	return 0;
}

static void write_held(struct timeline *timeline)
{
	if (timeline->held)
		timeline_write_line(outfile_stream(&timeline->out), timeline->held);
	timeline->held = NULL;
}

static int take_sample(struct timeline *timeline, struct error *err)
{
	const struct timeline_subject *subject = &timeline->subject;
	const struct tally *tally = subject->tally;
	struct json_object *sample = json_object_new_object();
	uint64_t held_ops;

	json_put_u64(sample, "ops", tally->ops);
	json_put_double(sample, "seconds", tally->seconds);
	json_put_double(sample, "overwrites",
			(double)tally->allocated_bytes / (double)subject->goal->size_bytes);
	if (put_free_space(sample, subject->target, err) || put_fullness(sample, subject, err) ||
	    (timeline->args.grep && put_grep(sample, subject->target, err))) {
		json_object_put(sample);
		return -1;
	}
	if (json_get_u64(timeline->held, "ops", &held_ops, err) == 0 && held_ops == tally->ops) {
		json_put(sample, "latency", json_object_get(json_find(timeline->held, "latency")));
		json_object_put(timeline->held);
	} else {
		json_put(sample, "latency", take_latencies(timeline));
		write_held(timeline);
	}
	timeline->held = sample;
	return 0;
}

static int pause_for_sample(struct observer *observer, const struct tally *tally, struct error *err)
{
	struct timeline *timeline = container_of(observer, struct timeline, observer);
	const uint64_t interval_ops = timeline->args.interval_ops;
	const double now_seconds = clock_seconds();
	const double allowed_seconds =
		TIME_ALLOWANCE_SECONDS + TIME_SHARE * (now_seconds - timeline->start_seconds);
	int ret = 0;

	if (tally->ops < observer->due_ops)
		return 0;
	observer->due_ops = round_up_to(tally->ops + 1, interval_ops);
	if (!timeline->thrifty || timeline->spent_seconds <= allowed_seconds)
		ret = take_sample(timeline, err);
	timeline->spent_seconds += clock_seconds() - now_seconds;
	return ret;
}

struct observer *timeline_start(struct timeline *timeline)
{
	struct timeline_args *args;

	if (!timeline)
		return NULL;
	args = &timeline->args;
	timeline->thrifty = !args->interval_ops && !args->grep;
	if (!args->interval_ops)
		args->interval_ops =
			div_round_up(max_u64((*timeline->subject.workload)->nr_ops, 1),
				     args->grep ? DEFAULT_GREP_SAMPLES : DEFAULT_SAMPLES);
	timeline->start_seconds = clock_seconds();
	timeline->observer.due_ops = round_up_to(timeline->observer.due_ops, args->interval_ops);
	timeline->observer.latency = note_latency;
	timeline->observer.pause = pause_for_sample;
	return &timeline->observer;
}

int timeline_end(struct timeline *timeline, double fullness, struct error *err)
{
	if (!timeline)
		return 0;
	if (take_sample(timeline, err))
		return -1;
	json_put_double(timeline->held, "fullness", fullness);
	return 0;
}

int timeline_finish(struct timeline *timeline, struct json_object *result, struct error *err)
{
	struct json_object *line;

	if (!timeline)
		return 0;
	write_held(timeline);
	line = json_object_new_object();
	json_put(line, "summary", json_object_get(result));
	timeline_write_line(outfile_stream(&timeline->out), line);
	return outfile_commit(&timeline->out, err);
}

void timeline_close(struct timeline *timeline)
{
	if (!timeline)
		return;
	json_object_put(timeline->held);
	outfile_close(&timeline->out);
	free(timeline->latencies);
	free(timeline->path);
	free(timeline);
}
