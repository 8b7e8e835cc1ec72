#include "ager/run/summary.h"

#include <inttypes.h>
#include <math.h>

#include "lib/cli/output.h"
#include "lib/cli/table.h"
#include "lib/text/document.h"
#include "lib/text/units.h"

#define NO_DATA_WARNING \
	"the files are allocated but not written, so reading them never reaches the disk; for a read benchmark use --data final"
#define ZEROS_WARNING \
	"the files hold zeros, which a drive may return without reading anything; for a read benchmark use --data final"
#define HOLLOW_NOTE \
	"reads reach the device; restore with --gaps fill to give the files incompressible bytes in place of zeros"
#define HOLLOW_BTRFS_NOTE \
	"reads reach the device, and find zeros; --gaps fill gives the files other bytes only if they were made with nodatasum"
#define NOT_HOLLOW_YET_NOTE "the files keep their contents until the run is complete"

static double overwrites_of(const struct job *job)
{
	return (double)job->bookmark.tally.allocated_bytes / (double)job->goal.size_bytes;
}

static bool leaves_files_unwritten(const struct session *session)
{
	const enum data_mode data = session_data_mode(session);

	if (session->target->refused_fallocate || session->job.goal.allocate == ALLOCATE_BUFFERED)
		return false;
	return data == DATA_NONE ||
	       (data != DATA_ALL && session_writing(session) != WRITING_ZEROS &&
		stop_is_failure(session->stop));
}

/* A dry run that names no output foretells a stored image. */
static bool has_gaps(const struct session *session)
{
	return target_is_stored(session->target) ||
	       (session->dry_run && strcmp(session->target->name, TARGET_UNNAMED) == 0);
}

static const char *hollow_note(const struct session *session)
{
	const struct target *target = session->target;

	if (session_contents(session) == CONTENTS_KEPT)
		return NOT_HOLLOW_YET_NOTE;
	if (!has_gaps(session))
		return ZEROS_WARNING;
	return strcmp(target->format.type, "btrfs") == 0 ? HOLLOW_BTRFS_NOTE : HOLLOW_NOTE;
}

/* What a reader of the files should know, or NULL. */
static const char *data_warning(const struct session *session)
{
	if (leaves_files_unwritten(session))
		return NO_DATA_WARNING;
	if (session->job.goal.data == DATA_HOLLOW)
		return hollow_note(session);
	return session->job.goal.allocate == ALLOCATE_BUFFERED &&
			       session_data_mode(session) == DATA_NONE ?
		       ZEROS_WARNING :
		       NULL;
}

static const char *contents_of(const struct session *session)
{
	if (leaves_files_unwritten(session))
		return "unwritten";
	if (session->job.goal.data == DATA_HOLLOW && session_contents(session) == CONTENTS_KEPT)
		return "written";
	if (session->job.goal.data == DATA_HOLLOW && has_gaps(session))
		return "hollow";
	return data_warning(session) ? "zeros" : "written";
}

static enum allocation allocation_of(const struct job *job)
{
	return workload_types[job->workload]->only_buffered ? ALLOCATE_BUFFERED :
							      job->goal.allocate;
}

static const char *workload_name(const struct job *job)
{
	return job->like ? "like" : workload_names[job->workload];
}

static const char *target_name(const struct session *session)
{
	const struct target *target = session->target;

	return target->args.dir ? target->root : target->name;
}

/* What a survey found before it failed would pass for the whole. */
static void drop_unknown_figures(const struct session *session, struct json_object *result)
{
	static const char *const keys[] = { "rmse",	     "confidence", "confidences",
					    "distributions", "free",	   "like" };

	if (!session->is_counted)
		json_put(result, "files", NULL);
	for (size_t i = 0; i < ARRAY_SIZE(keys) && !session->is_examined; i++)
		if (json_find(result, keys[i]))
			json_put(result, keys[i], NULL);
}

struct json_object *summary_make(const struct session *session, bool has_state)
{
	const struct job *job = &session->job;
	const struct tally *tally = &job->bookmark.tally;
	const struct workload *workload = session->workload;
	struct json_object *result = document_new(AGER_RUN_FORMAT, AGER_RUN_VERSION);

	json_put_bool(result, "dry_run", session->dry_run);
	json_put_string(result, "target", target_name(session));
	json_put_string(result, "fs", session->target->format.type);
	json_put_string(result, "mkfs", job->mkfs_line);
	json_put_string(result, "mkfs_version", job->mkfs_version);
	json_put_u64(result, "size", session->target->format.size_bytes);
	json_put_string(result, "workload", workload_name(job));
	json_put_u64(result, "workload_size", job->goal.size_bytes);
	json_put_u64(result, "seed", job->goal.seed);
	json_put_string(result, "data", data_mode_names[job->goal.data]);
	json_put_string(result, "allocate", allocation_names[allocation_of(job)]);
	json_put(result, "commit_plan",
		 job->commits_by_plan && !job->like ? commit_plan_to_json(&session->commits) :
						      NULL);
	json_put_bool(result, "unwritten", leaves_files_unwritten(session));
	json_put_string(result, "contents", contents_of(session));
	json_put_string(result, "stop", stop_reason_names[session->stop]);
	json_put_string(result, "state", has_state ? session->state_path : NULL);
	json_put_u64(result, "ticks", workload->nr_ticks ? workload->nr_ticks : tally->ops);
	json_put_u64(result, "ops", tally->ops);
	json_put_u64(result, "files", session->survey.files);
	json_put_u64(result, "allocated_bytes", tally->allocated_bytes);
	json_put_double(result, "overwrites", overwrites_of(job));
	json_put_double(result, "target_fullness", job->goal.fullness);
	json_put_double(result, "fullness", session->fullness);
	json_put_double(result, "seconds", tally->seconds);
	if (workload->type->report)
		workload->type->report(workload, result);
	drop_unknown_figures(session, result);
	timeline_report(session->timeline, result);
	return result;
}

static void print_fields(const struct session *session, const struct json_object *result)
{
	static const char *const stops[] = {
		[STOP_CONVERGED] = "converged: the plan is complete",
		[STOP_TIME] = "at the limit of time",
		[STOP_OPS] = "at the limit of operations",
		[STOP_OVERWRITES] = "at the limit of overwrites",
		[STOP_CONFIDENCE] = "at the confidence asked for",
		[STOP_SIGNAL] = "by a signal",
		[STOP_NO_SPACE] = "for lack of space",
		[STOP_ERROR] = "by an error",
	};
	const struct job *job = &session->job;
	const struct tally *tally = &job->bookmark.tally;
	const struct workload *workload = session->workload;
	const char *warning = data_warning(session);

	cli_print_field("target", "%s (%s, %s)%s", target_name(session),
			session->target->format.type,
			format_size(session->target->format.size_bytes).text,
			session->dry_run ? ": a dry run, so nothing was written" : "");
	cli_print_field("workload", "%s, seed %" PRIu64, workload_name(job), job->goal.seed);
	cli_print_field("stop", "%s", stops[session->stop]);
	if (workload->nr_ticks && !job->like)
		cli_print_field("operations", "%s, in a plan of %s ticks",
				format_count(tally->ops).text,
				format_count(workload->nr_ticks).text);
	else
		cli_print_field("operations", "%s", format_count(tally->ops).text);
	cli_print_field("time", "%s", format_duration(tally->seconds).text);
	cli_print_field("overwrites", "%.1f (%s allocated)", overwrites_of(job),
			format_size(tally->allocated_bytes).text);
	if (session->is_counted)
		cli_print_field("files", "%s", format_count(session->survey.files).text);
	if (!isnan(session->fullness))
		cli_print_field("fullness", "%.1f%%", 100 * session->fullness);
	if (workload->type->print && (session->is_examined || !workload->type->inspect))
		workload->type->print(result);
	if (!job->like)
		cli_print_field("allocate", "%s, with %s commits",
				allocation_names[allocation_of(job)],
				job->commits_by_plan ? format_count(session->commits.count).text :
						       "the kernel's");
	cli_print_field("data", "%s%s%s", data_mode_names[job->goal.data], warning ? ": " : "",
			warning ? warning : "");
	if (json_find(result, "state"))
		cli_print_field("state", "%s", session->state_path);
}

static void print_latencies(const struct session *session, const struct json_object *result)
{
	static const char *const keys[] = { "p50", "p90", "p99", "max" };
	const uint64_t from_ops = json_object_get_uint64(json_find(result, "latency_from_ops"));
	struct table table;
	struct error err;

	if (!json_find(result, "latency"))
		return;
	putchar('\n');
	if (from_ops)
		printf("After operation %s:\n", format_count(from_ops).text);
	table_init(&table, (const char *const[]){ "OPERATION", ">COUNT", ">MEDIAN", ">P90", ">P99",
						  ">MAX", NULL });
	json_object_object_foreach(json_find(result, "latency"), name, figures) {
		table_cell(&table, "%s", name);
		table_cell(&table, "%s",
			   format_count(json_object_get_uint64(json_find(figures, "count"))).text);
		for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
			table_cell(
				&table, "%s",
				format_duration(json_object_get_double(json_find(figures, keys[i])))
					.text);
	}
	if (table_print(&table, &err))
		cli_warn(session->cli, "%s", err.text);
}

void summary_print(const struct session *session, struct json_object *result)
{
	if (!session->cli->json) {
		print_fields(session, result);
		print_latencies(session, result);
		json_object_put(result);
		return;
	}
	cli_print_json(session->cli, result);
	if (data_warning(session) && !session->dry_run)
		cli_note(session->cli, "%s", data_warning(session));
}
