#include "ager/timeline/timeline.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ager/target/target.h"
#include "ager/timeline/file.h"
#include "ager/timeline/reading.h"
#include "ager/timeline/unaged.h"
#include "lib/base/clock.h"
#include "lib/cli/output.h"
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
	bool copies; /* the files, for the grep test of an unaged file system */
	double start_seconds, spent_seconds;
	/*
	 * The samples that are not yet written. The last nr_unread await the next commit, for their
	 * reading. The latest always stays, since the run's last may be at the same place.
	 */
	struct json_object *held;
	size_t nr_unread;
	struct json_object *rounds; /* since the latest sample, or NULL */
	uint64_t timed_from_ops;
	struct durations durations;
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

static int carry_over(struct timeline *timeline, bool may_end_early, FILE *stream,
		      struct error *err)
{
	struct json_object *heading = make_heading(&timeline->subject);
	struct text_reader *reader = NULL;
	int ret = text_open(&reader, timeline->path, JSON_MAX_BYTES, err);

	if (ret == 0)
		ret = timeline_carry_over(reader, heading, timeline->subject.tally->ops,
					  may_end_early, stream, &timeline->durations,
					  &timeline->timed_from_ops, err);
	text_close(reader);
	json_object_put(heading);
	return ret;
}

static int open_file(struct timeline *timeline, bool resuming, bool force, struct error *err)
{
	struct stat st;
	const bool exists = resuming && stat(timeline->path, &st) == 0 && S_ISREG(st.st_mode);
	bool goes_on = exists && carry_over(timeline, false, NULL, err) == 0;

	if (exists && !goes_on && timeline->args.may_end_early) {
		goes_on = carry_over(timeline, true, NULL, err) == 0;
		if (goes_on)
			cli_warn(
				timeline->subject.cli,
				"%s lacks the samples and latencies of the sitting that was killed",
				timeline->path);
	}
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
		return carry_over(timeline, true, outfile_stream(&timeline->out), err);
	}
	if (exists)
		durations_load(&timeline->durations, NULL, err);
	timeline->timed_from_ops = timeline->subject.tally->ops;
	timeline_write_line(outfile_stream(&timeline->out), make_heading(&timeline->subject));
	return 0;
}

static int prepare_copies(struct timeline *timeline, bool force, struct error *err)
{
	const struct timeline_args *args = &timeline->args;
	const struct target *target = timeline->subject.target;

	timeline->copies = args->unaged || (args->grep && unaged_has_place(target));
	if (args->grep && !timeline->copies)
		cli_note(
			timeline->subject.cli,
			"the grep test will have no unaged copy beside it; name a like device for one with --timeline-unaged");
	return args->unaged ? unaged_prepare_device(target, args->unaged, force, err) : 0;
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
	timeline->held = json_object_new_array();
	ret = timeline->path && timeline->held ? open_file(timeline, resuming, force, err) :
						 error_no_memory(err);
	if (ret == 0)
		ret = prepare_copies(timeline, force, err);
	if (ret)
		timeline_close(timeline);
	else
		*out = timeline;
	return ret;
}

static struct timeline *own(struct observer *observer)
{
	return container_of(observer, struct timeline, observer);
}

static void note_latency(struct observer *observer, uint32_t worker, enum op_kind kind,
			 uint64_t nanoseconds)
{
	durations_add(&own(observer)->durations, worker, kind, nanoseconds);
}

static void note_commit(struct observer *observer, uint64_t nanoseconds)
{
	latencies_add(&own(observer)->durations.recent_commits, nanoseconds);
}

static void note_round(struct observer *observer, const struct round_time *round)
{
	struct timeline *timeline = own(observer);
	struct json_object *json;

	if (!timeline->rounds)
		timeline->rounds = json_object_new_array();
	json = json_put_object(timeline->rounds, NULL);
	json_put_u64(json, "round", round->number);
	json_put_u64(json, "bytes", round->bytes);
	json_put_double(json, "seconds", (double)round->nanoseconds / 1e9);
}

static size_t nr_held(const struct timeline *timeline)
{
	return json_object_array_length(timeline->held);
}

static struct json_object *latest_sample(const struct timeline *timeline)
{
	return nr_held(timeline) ?
		       json_object_array_get_idx(timeline->held, nr_held(timeline) - 1) :
		       NULL;
}

/* Writes all but the last @nr_kept. */
static void write_held(struct timeline *timeline, size_t nr_kept)
{
	const size_t count = nr_held(timeline) - min_u64(nr_held(timeline), nr_kept);

	for (size_t i = 0; i < count; i++)
		timeline_write_line(outfile_stream(&timeline->out),
				    json_object_get(json_object_array_get_idx(timeline->held, i)));
	if (count)
		json_object_array_del_idx(timeline->held, 0, count);
}

/* All that needs no look at the file system. */
static void start_sample(struct timeline *timeline)
{
	const struct tally *tally = timeline->subject.tally;
	struct json_object *sample = json_put_object(timeline->held, NULL);

	json_put_u64(sample, "ops", tally->ops);
	json_put_double(sample, "seconds", tally->seconds);
	json_put_double(sample, "overwrites",
			(double)tally->allocated_bytes /
				(double)timeline->subject.goal->size_bytes);
	durations_put_recent(&timeline->durations, sample);
	if (timeline->rounds)
		json_put(sample, "rounds", timeline->rounds);
	timeline->rounds = NULL;
	timeline->nr_unread++;
}

/* The aging matters more than the copies. */
static int put_unaged_grep(struct timeline *timeline, struct json_object *reading,
			   struct error *err)
{
	const struct timeline_subject *subject = &timeline->subject;

	if (!timeline->copies || !json_find(reading, "grep") ||
	    unaged_put_grep(reading, subject->target, timeline->args.unaged, err) == 0)
		return 0;
	if (err->code == EINTR)
		return -1;
	cli_warn(subject->cli, "the timeline has no unaged copies from here on: %s", err->text);
	timeline->copies = false;
	return 0;
}

static int take_reading(struct timeline *timeline, struct json_object *reading, struct error *err)
{
	const struct timeline_subject *subject = &timeline->subject;

	json_put_u64(reading, "read_at_ops", subject->tally->ops);
	if (reading_put_space(reading, subject, err) ||
	    (timeline->args.grep && reading_put_grep(reading, "grep", subject->target, err)))
		return -1;
	return put_unaged_grep(timeline, reading, err);
}

/* The file system must have just committed. */
static int complete_samples(struct timeline *timeline, struct error *err)
{
	struct json_object *reading = json_object_new_object();
	const int ret = take_reading(timeline, reading, err);

	for (; ret == 0 && timeline->nr_unread; timeline->nr_unread--) {
		struct json_object *sample = json_object_array_get_idx(
			timeline->held, nr_held(timeline) - timeline->nr_unread);

		json_object_object_foreach(reading, key, value)
			json_put(sample, key, json_object_get(value));
	}
	json_object_put(reading);
	write_held(timeline, max_u64(timeline->nr_unread, 1));
	return ret;
}

static int pause_for_sample(struct observer *observer, const struct tally *tally, bool committed,
			    struct error *err)
{
	struct timeline *timeline = own(observer);
	const double now_seconds = clock_seconds();
	const double allowed_seconds =
		TIME_ALLOWANCE_SECONDS + TIME_SHARE * (now_seconds - timeline->start_seconds);
	int ret;

	if (tally->ops >= observer->due_ops) {
		observer->due_ops = round_up_to(tally->ops + 1, timeline->args.interval_ops);
		if (!timeline->thrifty || timeline->spent_seconds <= allowed_seconds)
			start_sample(timeline);
	}
	ret = committed && timeline->nr_unread ? complete_samples(timeline, err) : 0;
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
	timeline->observer.commit = note_commit;
	timeline->observer.round = note_round;
	timeline->observer.pause = pause_for_sample;
	return &timeline->observer;
}

/* Adds what has ended since @sample, which is at the last operation, was started. */
static void extend_sample(struct timeline *timeline, struct json_object *sample)
{
	struct json_object *late = json_object_new_object();

	durations_put_recent(&timeline->durations, late);
	json_object_put(late);
	if (timeline->rounds && !json_find(sample, "rounds"))
		json_put_array(sample, "rounds");
	for (size_t i = 0; timeline->rounds && i < json_object_array_length(timeline->rounds); i++)
		json_put(json_find(sample, "rounds"), NULL,
			 json_object_get(json_object_array_get_idx(timeline->rounds, i)));
	timeline->nr_unread = max_u64(timeline->nr_unread, 1);
}

int timeline_end(struct timeline *timeline, double fullness, struct error *err)
{
	struct json_object *latest;
	int ret;

	if (!timeline)
		return 0;
	latest = latest_sample(timeline);
	if (latest &&
	    json_object_get_uint64(json_find(latest, "ops")) == timeline->subject.tally->ops)
		extend_sample(timeline, latest);
	else
		start_sample(timeline);
	ret = complete_samples(timeline, err);
	json_put_double(latest_sample(timeline), "fullness", fullness);
	return ret;
}

void timeline_report(const struct timeline *timeline, struct json_object *result)
{
	if (!timeline)
		return;
	json_put(result, "latency", durations_table(&timeline->durations));
	json_put_u64(result, "latency_from_ops", timeline->timed_from_ops);
}

int timeline_finish(struct timeline *timeline, struct json_object *result, struct error *err)
{
	struct json_object *line;

	if (!timeline)
		return 0;
	write_held(timeline, 0);
	line = json_object_new_object();
	json_put(line, "summary", json_object_get(result));
	json_put(line, "latency_bins", durations_save(&timeline->durations));
	timeline_write_line(outfile_stream(&timeline->out), line);
	return outfile_commit(&timeline->out, err);
}

void timeline_close(struct timeline *timeline)
{
	if (!timeline)
		return;
	json_object_put(timeline->held);
	json_object_put(timeline->rounds);
	outfile_close(&timeline->out);
	free(timeline->path);
	free(timeline);
}
