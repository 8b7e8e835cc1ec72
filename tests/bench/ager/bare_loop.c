/*
 * The floor for ager's speed: bare_loop DIR THREADS OPS FULLNESS plans what ager run --dir DIR
 * would do with Agrawal's profile, spells out every path, and only then starts the clock on a loop
 * of openat, fallocate and unlinkat, with the plan's commits. Each folder belongs to one thread, so
 * the threads never wait for each other. Prints the seconds and the operations.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ager/exec/perform.h"
#include "ager/workload/commits.h"
#include "ager/workload/registry.h"
#include "lib/base/array.h"
#include "lib/base/clock.h"
#include "lib/base/parallel.h"
#include "lib/base/u64_map.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"
#include "ager/profile/profile.h"

struct call {
	char *path;
	off_t length_bytes; /* -1 to delete */
	bool commits;	    /* first */
};

struct script {
	struct call *calls;
	size_t count, capacity;
};

struct loop_job {
	struct script scripts[PARALLEL_MAX_THREADS];
	uint64_t nr_threads, nr_ops, max_ops;
	struct u64_map folder_numbers;
	struct target *target;
	int root_fd;
};

static int add_call(struct loop_job *job, const struct op *op, bool commits, struct error *err)
{
	struct script *script;
	char path[PATH_MAX];
	uint64_t *number;

	op_path_text(&op->path, path);
	if (op->kind == OP_MKDIR)
		return mkdirat(job->root_fd, path, 0777) ? error_errno(err, "%s", path) : 0;
	if (u64_map_at(&job->folder_numbers, (uintptr_t)op->path.folder, &number, err))
		return -1;
	if (!*number)
		*number = job->folder_numbers.count;
	script = &job->scripts[*number % job->nr_threads];
	if (array_reserve(script->calls, script->capacity, script->count + 1, err))
		return -1;
	script->calls[script->count] =
		(struct call){ strdup(path), op->kind == OP_CREATE ? (off_t)op->length_bytes : -1,
			       commits };
	job->nr_ops++;
	return script->calls[script->count++].path ? 0 : error_no_memory(err);
}

static int plan(struct loop_job *job, const struct workload_goal *goal, struct error *err)
{
	struct json_object *settings = json_object_new_object();
	struct workload *workload;
	struct commit_plan commits;
	struct profile profile;
	struct op op = { 0 };
	int ret;

	if (profile_load(&profile, "agrawal", err))
		return -1;
	json_put_string(settings, "pace", "full");
	json_put_string(settings, "churn", "even");
	json_put(settings, "profile", profile_to_json(&profile));
	ret = profile_workload.open(&workload, settings, goal, err);
	json_object_put(settings);
	if (ret)
		return -1;
	commit_plan_start(&commits, workload, goal);
	while (ret == 0 && job->nr_ops < job->max_ops &&
	       profile_workload.next(workload, &op, err) > 0)
		ret = add_call(job, &op, commit_plan_step(&commits, workload, &op), err);
	profile_workload.close(workload);
	return ret;
}

static int create(int root_fd, const struct call *call)
{
	const int fd = openat(root_fd, call->path, O_WRONLY | O_CREAT, 0666);
	int ret = 0;

	if (fd < 0)
		return -1;
	/* The other thread can take the space that a commit has just released. */
	for (int tries = 0; call->length_bytes && tries < 100; tries++)
		if ((ret = fallocate(fd, 0, 0, call->length_bytes)) == 0)
			break;
	return ret ? -1 : close(fd);
}

static int run_script(void *ctx, uint32_t worker, uint64_t number, struct error *err)
{
	const struct loop_job *job = ctx;
	const struct script *script = &job->scripts[number];

	(void)worker;
	for (size_t i = 0; i < script->count; i++) {
		const struct call *call = &script->calls[i];

		if (call->commits && target_commit(job->target, false, err))
			return -1;
		if (call->length_bytes < 0 ? unlinkat(job->root_fd, call->path, 0) :
					     create(job->root_fd, call))
			return error_errno(err, "%s", call->path);
	}
	return 0;
}

static int measure(struct loop_job *job, char **argv, struct error *err)
{
	struct workload_goal goal = { .seed = 1 };
	struct target *target;
	double start_seconds;
	int ret;

	if (parse_count(argv[2], &job->nr_threads, err) ||
	    parse_count(argv[3], &job->max_ops, err) || parse_share(argv[4], &goal.fullness, err))
		return -1;
	if (!job->nr_threads || job->nr_threads > PARALLEL_MAX_THREADS)
		return error_set(err, ERANGE, "%s threads are out of range", argv[2]);
	if (target_open(&target, &(struct target_args){ .dir = argv[1] }, TARGET_NEW, err))
		return -1;
	job->target = target;
	job->root_fd = target->root_fd;
	goal.size_bytes = target->format.size_bytes;
	target_predict(target, &goal.space);
	ret = plan(job, &goal, err);
	start_seconds = clock_seconds();
	if (ret == 0)
		ret = parallel_run((uint32_t)job->nr_threads, job->nr_threads, run_script, job,
				   err);
	if (ret == 0)
		printf("%.3f %zu\n", clock_seconds() - start_seconds, (size_t)job->nr_ops);
	target_close(target);
	return ret;
}

int main(int argc, char **argv)
{
	static struct loop_job job;
	struct error err = { .text = "usage: bare_loop DIR THREADS OPS FULLNESS" };

	if (argc == 5 && measure(&job, argv, &err) == 0)
		return 0;
	fprintf(stderr, "bare_loop: %s\n", err.text);
	return 1;
}
