/*
 * The git workload of Conway et al. (HotStorage 2019): a repository's history, pull by pull, in one
 * copy or in enough to fill the file system. Only git knows what a pull writes, so this workload
 * measures the target, and saves its progress instead of being planned again.
 */
#include <inttypes.h>
#include <stdlib.h>

#include "ager/target/target.h"
#include "ager/workload/git/clone.h"
#include "ager/workload/git/rota.h"
#include "ager/workload/headroom.h"
#include "ager/workload/registry.h"
#include "ager/workload/settings.h"
#include "lib/cli/output.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

#define COPY_PATH_BYTES (PATH_MAX + 32)
/* From here on a run takes hours, which a user of a small repository may not expect. */
#define MANY_PULLS 100000

struct git_args {
	const char *repo, *revision;
	uint64_t max_commits;
	uint64_t max_copies;
};

struct git {
	struct workload workload;
	struct git_args args;
	struct space space;
	uint64_t budget_bytes; /* 0 without --fullness */
	struct history history;
	struct rota rota;
	struct op_task task;
	struct clone_survey survey; /* of the copy numbered surveyed, after its last pull */
	uint64_t surveyed;
	bool is_estimated; /* the size of some pull is */
};

#define FIELD(name) offsetof(struct git_args, name)

const struct cli_option git_options[] = {
	{ "repo", CLI_STRING, FIELD(repo), "PATH",
	  .help = "the local repository whose history is replayed; it is only read",
	  .role = PATH_INPUT },
	{ "revision", CLI_STRING, FIELD(revision), "NAME",
	  .help = "replay the first parents of this branch, tag or commit; the default is HEAD" },
	{ "commits", CLI_COUNT, FIELD(max_commits), "N", .help = "replay only the oldest N" },
	{ "copies", CLI_COUNT, FIELD(max_copies), "N", .max = ROTA_MAX_COPIES,
	  .help = "pull into N copies in turn; the default is one, or as many as reach --fullness" },
	{ 0 },
};

static struct git *own(const struct workload *workload)
{
	return container_of(workload, struct git, workload);
}

static int configure(const struct cli *cli, const void *raw_args, struct json_object *settings,
		     struct error *err)
{
	const struct git_args *args = raw_args;
	char repo[PATH_MAX], tip[COMMIT_ID_MAX + 1];

	if (!args->repo)
		return error_set(err, EINVAL, "the git workload needs --repo PATH");
	if (!realpath(args->repo, repo))
		return error_errno(err, "%s: --repo takes a local repository", args->repo);
	if (history_resolve(repo, args->revision ? args->revision : "HEAD", tip, err))
		return -1;
	/* Not json_put_string(): the path must come back byte for byte. */
	json_put(settings, "repo", json_object_new_string(repo));
	json_put_string(settings, "revision", tip);
	options_to_json(settings, cli, git_options, args, args);
	return 0;
}

static int read_settings(struct git *self, const struct json_object *settings, struct error *err)
{
	const struct json_object *progress = json_find(settings, "progress");
	struct git_args *args = &self->args;

	if (options_from_json(settings, git_options, args, err) ||
	    json_get_string(settings, "repo", &args->repo, err) ||
	    json_get_string(settings, "revision", &args->revision, err) ||
	    (progress && rota_from_json(&self->rota, progress, err)))
		return -1;
	if (*args->repo != '/')
		return error_set(err, EINVAL, "\"repo\" is not an absolute path");
	if (!args->max_copies)
		args->max_copies = self->budget_bytes ? ROTA_MAX_COPIES : 1;
	return 0;
}

static uint64_t copies_that_fit(const struct git *self, struct copy_size size)
{
	const uint64_t nr_fitting = self->budget_bytes / max_u64(size.used_bytes, 1);

	return self->budget_bytes ? min_u64(max_u64(nr_fitting, 1), self->args.max_copies) :
				    self->args.max_copies;
}

static void size_up(struct git *self)
{
	struct workload *workload = &self->workload;
	uint64_t nr_copies = UINT64_MAX;

	for (uint64_t commit = 0; commit < self->history.nr_commits; commit++) {
		const struct copy_size size = history_estimate(&self->history, commit);

		nr_copies = min_u64(nr_copies, copies_that_fit(self, size));
		workload->nr_ops += nr_copies;
		workload->nr_inodes = max_u64(workload->nr_inodes, nr_copies * size.nr_inodes);
	}
	if (workload->nr_ops >= MANY_PULLS && self->args.max_copies > 1)
		snprintf(
			workload->warning, sizeof(workload->warning),
			"this takes about %s pulls; for fewer, give --commits, a smaller size or a repository whose first commit is larger",
			format_count(workload->nr_ops).text);
}

static void close_git(struct workload *workload)
{
	struct git *self = own(workload);

	u64_map_free(&self->survey.seen);
	history_free(&self->history);
	rota_free(&self->rota);
	free(self);
}

static int open_git(struct workload **out, const struct json_object *settings,
		    const struct workload_goal *goal, struct error *err)
{
	struct git *self = calloc(1, sizeof(*self));
	struct workload_goal held = *goal;

	if (!self)
		return error_no_memory(err);
	self->workload.type = &git_workload;
	self->workload.writes_data = true;
	self->space = goal->space;
	headroom_keep(&held, &self->workload);
	self->budget_bytes = goal->fullness > 0 ? max_u64(workload_budget_bytes(&held), 1) : 0;
	if (read_settings(self, settings, err) ||
	    history_read(&self->history, self->args.repo, self->args.revision,
			 self->args.max_commits, &self->space, err)) {
		close_git(&self->workload);
		return -1;
	}
	size_up(self);
	self->workload.used_bytes = rota_used_bytes(&self->rota);
	*out = &self->workload;
	return 0;
}

static void find_copy(const struct git *self, char path[COPY_PATH_BYTES])
{
	snprintf(path, COPY_PATH_BYTES, "%s/copy-%" PRIu64, self->workload.target->root,
		 self->rota.copies[self->rota.turn]);
}

static void take_turn(struct git *self, void (*note)(struct rota *rota))
{
	note(&self->rota);
	self->workload.used_bytes = rota_used_bytes(&self->rota);
}

static int drop(struct op_task *task, struct error *err)
{
	struct git *self = container_of(task, struct git, task);
	char path[COPY_PATH_BYTES];

	find_copy(self, path);
	if (clone_remove(path, err))
		return -1;
	take_turn(self, rota_note_drop);
	return 0;
}

/* A copy that is too deep to walk gets the size that a dry run would give it. */
static int measure(struct git *self, const char *path, struct error *err)
{
	struct clone_survey *survey = &self->survey;

	if (clone_survey(path, &self->space, survey, err) == 0)
		return 0;
	if (err->code != ELOOP)
		return -1;
	survey->size = history_estimate(&self->history, self->rota.commit);
	survey->new_bytes =
		survey->size.used_bytes - min_u64(self->rota.old_bytes, survey->size.used_bytes);
	self->is_estimated = true;
	return 0;
}

/* The first pull of a round is measured, by a walk after it and the one after the pull before. */
static int pull_into(struct git *self, const char *path, struct error *err)
{
	struct rota *rota = &self->rota;
	const uint64_t number = rota->copies[rota->turn];
	const bool measured = rota->turn == 0;

	if (rota->damaged && clone_remove(path, err))
		return -1;
	if (measured && self->surveyed != number && measure(self, path, err))
		return -1;
	rota->damaged = clone_pull(path, self->args.repo, &self->history, rota->commit, err) != 0;
	if (rota->damaged || (measured && measure(self, path, err)))
		return -1;
	if (measured) {
		self->surveyed = number;
		rota->new_bytes = self->survey.size.used_bytes;
		rota->pull_bytes = self->survey.new_bytes;
	}
	return 0;
}

static int pull(struct op_task *task, struct error *err)
{
	struct git *self = container_of(task, struct git, task);
	struct rota *rota = &self->rota;
	char path[COPY_PATH_BYTES];

	find_copy(self, path);
	if (pull_into(self, path, err) == 0) {
		task->allocated_bytes = rota->pull_bytes;
		take_turn(self, rota_note_pull);
		return 0;
	}
	/* Space ran out before the measured sizes said so. As in the paper, that copy goes. */
	if (err->code == ENOSPC && self->budget_bytes && rota->nr_copies > 1)
		return drop(task, err);
	return error_wrap(err, "%s: copy-%" PRIu64 ", at commit %" PRIu64 " of %" PRIu64,
			  self->workload.target->name, rota->copies[rota->turn], rota->commit + 1,
			  self->history.nr_commits);
}

/* In a dry run nothing is performed, so the turn is taken here, by estimates. */
static void pretend(struct git *self, struct op *op)
{
	struct rota *rota = &self->rota;
	const struct copy_size size = history_estimate(&self->history, rota->commit);

	if (op->kind == OP_DROP) {
		take_turn(self, rota_note_drop);
	} else {
		rota->new_bytes = size.used_bytes;
		self->task.allocated_bytes =
			size.used_bytes - min_u64(rota->old_bytes, size.used_bytes);
		take_turn(self, rota_note_pull);
	}
	self->workload.nr_files = rota->nr_copies * size.nr_files;
}

static int next(struct workload *workload, struct op *op, struct error *err)
{
	struct git *self = own(workload);
	struct rota *rota = &self->rota;

	if (rota_advance(rota, self->args.max_copies, self->budget_bytes, err))
		return -1;
	if (rota->commit >= self->history.nr_commits)
		return 0;
	op->kind = rota_must_drop(rota, self->budget_bytes) ? OP_DROP : OP_PULL;
	op->task = &self->task;
	self->task = (struct op_task){ .perform = op->kind == OP_DROP ? drop : pull };
	if (!workload->target)
		pretend(self, op);
	return 1;
}

static bool is_complete(const struct workload *workload)
{
	const struct git *self = own(workload);

	return rota_next_commit(&self->rota, self->args.max_copies, self->budget_bytes) >=
	       self->history.nr_commits;
}

static void save(const struct workload *workload, struct json_object *settings)
{
	json_put(settings, "progress", rota_to_json(&own(workload)->rota));
}

static void report(const struct workload *workload, struct json_object *result)
{
	const struct git *self = own(workload);
	const struct rota *rota = &self->rota;

	json_put_string(result, "revision", self->args.revision);
	json_put_u64(result, "commits",
		     rota->commit + (rota->turn && rota->turn == rota->nr_copies));
	json_put_u64(result, "pulls", rota->nr_pulls);
	json_put_u64(result, "copies", rota->nr_copies);
	json_put_u64(result, "dropped_copies", rota->nr_drops);
	json_put_bool(result, "estimated", self->is_estimated || !workload->target);
}

static struct short_text count_at(const struct json_object *result, const char *key)
{
	return format_count(json_object_get_uint64(json_find(result, key)));
}

static void print(const struct json_object *result)
{
	cli_print_field(
		"commits", "%s, in %s pulls%s", count_at(result, "commits").text,
		count_at(result, "pulls").text,
		json_object_get_boolean(json_find(result, "dry_run")) ?
			"; a dry run only estimates what git writes" :
		json_object_get_boolean(json_find(result, "estimated")) ?
			"; the tree is too deep to measure, so what git wrote is an estimate" :
			"");
	cli_print_field("copies", "%s, after dropping %s", count_at(result, "copies").text,
			count_at(result, "dropped_copies").text);
}

const struct workload_type git_workload = {
	.default_allocation = ALLOCATE_BUFFERED,
	.only_buffered = true,
	.configure = configure,
	.open = open_git,
	.next = next,
	.is_complete = is_complete,
	.close = close_git,
	.save = save,
	.report = report,
	.print = print,
};
