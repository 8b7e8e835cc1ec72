/* ager run */
#include "ager/run/commands.h"

#include <time.h>
#include <unistd.h>

#include "ager/like/like.h"
#include "ager/run/sizing.h"
#include "ager/target/paths.h"
#include "lib/cli/output.h"
#include "lib/tree/view.h"

#define MAX_DEFAULT_STATES 1000

struct run_args {
	struct target_args target;
	const char *like;
	uint64_t partition;
	uint32_t workload;
	double fullness;
	uint64_t seed;
	uint64_t workload_size_bytes;
	enum data_mode data;
	enum allocation allocate;
	const char *state;
	bool dry_run;
	struct session_args session;
	union workload_args workloads[NR_WORKLOADS];
};

#define FIELD(name) offsetof(struct run_args, name)

static const struct cli_option options[] = {
	{ "target", CLI_GROUP, FIELD(target), .help = "The target", .group = target_options },
	{ "like", CLI_STRING, FIELD(like), "REFERENCE",
	  .help = "build a twin with the free space of a mount, a device, an image, fragstat's JSON, or pasted output of e2freefrag or freesp; its type, size and fullness are the defaults",
	  .role = PATH_BY_COMMAND },
	{ "partition", CLI_COUNT, FIELD(partition), "N", .min = 1, .max = UINT32_MAX,
	  .help = "of a reference that is a whole disk or its image, take partition N" },
	{ "workload", CLI_CHOICE, FIELD(workload), .choices = workload_names,
	  .help = "the method of aging; the default is profile" },
	{ "fullness", CLI_SHARE, FIELD(fullness), "SHARE",
	  .help = "how full to get and stay, as statfs counts; the default is 70% for profile, 95% for fsfb, 80% for drift and none for git" },
	{ "seed", CLI_COUNT, FIELD(seed), "N",
	  .help = "the same seed gives the same files; the default is 1" },
	{ "data", CLI_CHOICE, FIELD(data), .choices = data_mode_names,
	  .help = "which files get contents: none (the default; they are unwritten, or zeros if buffered), those left at the end, or all; hollow makes reads reach the device, but stores no contents" },
	{ "allocate", CLI_CHOICE, FIELD(allocate), .choices = allocation_names,
	  .help = "how files grow: by fallocate, or by write() through the page cache, which is the default for fsfb, drift and git, and wherever fallocate places no blocks" },
	{ "workload-size", CLI_SIZE, FIELD(workload_size_bytes), "SIZE", .min = MIB,
	  .max = 1024 * TIB,
	  .help = "perform the operations that a target of SIZE would get, whatever this one's size" },
	{ "state", CLI_STRING, FIELD(state), "FILE",
	  .help = "write the state for ager resume here; without this, a run that stops early leaves TARGET.state",
	  .role = PATH_OUTPUT, .spared_by = "dry-run" },
	{ "dry-run", CLI_FLAG, FIELD(dry_run),
	  .help = "only plan, and print the operations, overwrites and files" },
	{ "session", CLI_GROUP, FIELD(session), .group = session_options },
	{ "workloads", CLI_GROUP, FIELD(workloads), .group = workload_option_groups },
	{ 0 },
};

/* A dry run writes nothing, so --size alone will do for a ramdisk. */
static struct target_args target_of(const struct run_args *args)
{
	struct target_args target = args->target;

	if (args->dry_run && (target.size_bytes || args->like) && !target.output &&
	    !target.device && !target.dir)
		target.output = TARGET_UNNAMED;
	return target;
}

static int check_like_args(const struct cli *cli, const struct run_args *args, struct error *err)
{
	if (args->workload != WORKLOAD_profile)
		return error_set(
			err, EINVAL,
			"--like takes its files from a profile, so it does not go with --workload %s",
			workload_names[args->workload]);
	if (args->allocate == ALLOCATE_BUFFERED)
		return error_set(err, EINVAL,
				 "--like places files by fallocate; leave out --allocate");
	return like_check_args(cli, err);
}

static int check_args(struct cli *cli, const void *raw_args, struct error *err)
{
	const struct run_args *args = raw_args;
	const struct session session = { .cli = cli,
					 .args = &args->session,
					 .dry_run = args->dry_run,
					 .job.workload = args->workload };
	struct target_args target = target_of(args);

	/* Any size will do for the check: the reference is to give one. */
	if (args->like && target.output && !target.size_bytes)
		target.size_bytes = MIB;
	if ((args->like && check_like_args(cli, args, err)) || target_check_args(&target, err) ||
	    session_check_args(&session, err))
		return -1;
	if (cli_given(cli, "fullness") && (args->fullness <= 0 || args->fullness >= 1))
		return error_set(err, EINVAL, "--fullness must be above 0%% and under 100%%");
	if (args->partition && !args->like)
		return error_set(err, EINVAL, "--partition goes with --like");
	if (args->state && (!*args->state || strcmp(args->state, "-") == 0))
		return error_set(err, EINVAL, "--state takes the name of a file");
	if (cli_given(cli, "allocate") && args->allocate != ALLOCATE_BUFFERED &&
	    workload_types[args->workload]->only_buffered)
		return error_set(
			err, EINVAL,
			"the %s workload writes through the page cache; leave out --allocate",
			workload_names[args->workload]);
	for (uint32_t other = 0; other < NR_WORKLOADS; other++) {
		const struct cli_option *option = workload_option_groups[other].group;

		for (; other != args->workload && option->kind != CLI_END; option++)
			if (cli_given(cli, option->name))
				return error_set(err, EINVAL, "--%s goes with --workload %s",
						 option->name, workload_names[other]);
	}
	return 0;
}

static int describe_job(struct session *session, const struct run_args *args, struct error *err)
{
	const struct workload_type *type = workload_types[args->workload];
	struct job *job = &session->job;

	job->goal.seed = args->seed;
	job->goal.fullness = args->fullness > 0 ? args->fullness : type->default_fullness;
	job->goal.size_bytes = args->workload_size_bytes;
	job->sized_apart = args->workload_size_bytes != 0;
	job->goal.data = args->data;
	job->commits_by_plan = true;
	job->start_time = (uint64_t)time(NULL);
	return type->configure(session->cli, &args->workloads[args->workload], job->settings, err);
}

static int take_after_reference(struct session *session, const struct run_args *args,
				struct error *err)
{
	struct job *job = &session->job;

	/* Every file of a twin is left at the end. */
	if (job->goal.data == DATA_ALL)
		job->goal.data = DATA_FINAL;
	if (tree_view_add_target(session->cli->paths, "--like", args->like,
				 (uint32_t)args->partition, err) ||
	    like_configure(session->cli, job->settings, err) ||
	    reference_load(&job->like, args->like, args->partition, args->fullness, session->cli,
			   err))
		return -1;
	return reference_shape_target(job->like, &job->target, session->cli, err);
}

static int choose_allocation(struct session *session, const struct run_args *args,
			     struct error *err)
{
	const struct workload_type *type = workload_types[args->workload];
	const char *fs = session->target->format.type;
	const enum fallocate_effect effect = space_fallocate_effect(fs);
	enum allocation *allocate = &session->job.goal.allocate;

	*allocate = effect == FALLOCATE_PLACES ? type->default_allocation : ALLOCATE_BUFFERED;
	if (cli_given(session->cli, "allocate"))
		*allocate = args->allocate;
	if (*allocate == ALLOCATE_FALLOCATE && effect == FALLOCATE_PLACES_NOTHING)
		return error_set(
			err, ENOTSUP,
			"fallocate places no blocks on %s, so it would age nothing; use --allocate buffered",
			fs);
	if (*allocate == ALLOCATE_FALLOCATE && effect == FALLOCATE_UNKNOWN)
		cli_warn(
			session->cli,
			"it is not known whether fallocate places any blocks on %s; --allocate buffered is sure to",
			fs);
	return 0;
}

/* Beside the output or the directory; failing that, and for a device, in the current folder. */
static int choose_state_path(struct session *session, struct error *err)
{
	const struct target *target = session->target;
	const char *name = target->args.dir ? target->root : target->name;
	const char *base = basename(name);
	char folder[PATH_MAX], *path = session->state_path;
	struct path_set *paths = session->cli->paths;

	snprintf(folder, sizeof(folder), "%.*s", target->args.device ? 0 : (int)(base - name),
		 name);
	if (!target->args.output && *folder && access(folder, W_OK))
		*folder = '\0';
	if (!target->args.output && !*folder &&
	    (access(".", W_OK) || path_set_forbids_folder(paths, ".")))
		snprintf(folder, sizeof(folder), "%s/", path_of_spare_folder());
	/* Another run, or its remains, must neither block this one nor be lost to it. */
	for (int number = 1; number <= MAX_DEFAULT_STATES; number++) {
		char suffix[16] = "";

		if (number > 1)
			snprintf(suffix, sizeof(suffix), ".%d", number);
		if (snprintf(path, PATH_MAX, "%s%s%s.state", folder, base, suffix) >= PATH_MAX)
			return error_set(err, ENAMETOOLONG, "%s: the name is too long", name);
		if (!target->args.force && number < MAX_DEFAULT_STATES && access(path, F_OK) == 0)
			continue;
		if (path_set_add(paths, PATH_OUTPUT, "the state", path, err) == 0)
			return 0;
	}
	return -1;
}

static int prepare(struct session *session, const struct run_args *args, struct error *err)
{
	struct target_needs needs;

	if (describe_job(session, args, err) ||
	    (args->like && take_after_reference(session, args, err)) ||
	    target_open(&session->target, &session->job.target,
			args->dry_run ? TARGET_LOOK : TARGET_NEW, err) ||
	    choose_allocation(session, args, err) || sizing_predict(session, err))
		return -1;
	session->always_save = args->state != NULL;
	if (args->state)
		snprintf(session->state_path, sizeof(session->state_path), "%s", args->state);
	else if (!args->dry_run && choose_state_path(session, err))
		return -1;
	if (session_open_outputs(session, args->target.force, args->target.force, err))
		return -1;
	if (args->dry_run)
		return 0;
	needs = session_needs(session);
	if (target_create(session->target, &needs, err))
		return -1;
	session->job.mkfs_line = session->target->mkfs_line;
	session->job.mkfs_version = session->target->mkfs_version;
	return sizing_confirm(session, err);
}

static int run(struct cli *cli, const void *raw_args)
{
	const struct run_args *args = raw_args;
	struct session session = { .cli = cli, .args = &args->session, .dry_run = args->dry_run };
	struct error err;
	int status;

	if (job_init(&session.job, &err))
		return cli_fail(cli, &err);
	session.job.target = target_of(args);
	session.job.workload = args->workload;
	if (prepare(&session, args, &err))
		status = cli_fail(cli, &err);
	else
		status = session_run(&session);
	session_close(&session);
	return status;
}

const struct cli_command run_command = {
	.name = "run",
	.synopsis = "(-o FILE --size SIZE | --device DEV | --dir DIR)",
	.summary = "age a file system",
	.details =
		"Makes a file system in a ramdisk or on a device, or takes a directory, and ages it with a workload. The profile workload fills it, then creates and deletes files until their ages, sizes and depths follow the profile. Each file is named by the tick of its birth.\n"
		"With --like it builds an ext4 or XFS whose free extents are those of a reference, in one go, and fills the rest with the profile's files. Then --size is optional.\n"
		"A run that meets a limit, or gets SIGINT or SIGTERM, saves its image and a state, from which ager resume reaches the same files. The exit status is 0 at a limit, and 1 after a signal or an error.",
	.examples =
		"sudo ager run --profile agrawal --size 4G --fullness 80% -o aged.img.zst\n"
		"sudo ager run --fs xfs --size 8G --pace fast --data final -o aged.img.zst\n"
		"sudo ager run --like e2freefrag.txt --size 20G -o twin.img.zst\n"
		"sudo ager run --device /dev/nvme1n1 --data all --max-time 2h\n"
		"sudo ager run --workload fsfb --size 5G --timeline fsfb.jsonl -o fsfb.img.zst\n"
		"sudo ager run --workload git --repo ~/linux --commits 1000 --size 20G -o git.img.zst\n"
		"ager run --dir scratch --size 1G --profile wang-os\n"
		"ager run --profile douceur --size 50G --pace fast --dry-run",
	.options = options,
	.defaults = &(const struct run_args){ .seed = 1 },
	.args_bytes = sizeof(struct run_args),
	.check = check_args,
	.run = run,
};
