#include "ager/workload/git/clone.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "ager/workload/git/command.h"
#include "lib/base/fdio.h"
#include "lib/base/rng.h"
#include "lib/base/spawn.h"
#include "lib/tree/walk.h"

/* More than git's clean-up frees after a failed write, and than the kernel reserves for one. */
#define TRIAL_BYTES (4 * MIB)

struct surveyor {
	const struct space *space;
	struct u64_map *seen_before;
	struct clone_survey found;
	uint64_t nr_entries[WALK_MAX_DEPTH + 2]; /* at each depth, in the folders that are open */
};

/* The errno of allocating a file in @path, or 0. Unlike statfs, this sees quotas and reserves. */
static int try_allocating(const char *path)
{
	char *name;
	int fd, code;

	if (asprintf(&name, "%s/.trial-XXXXXX", path) < 0)
		return ENOMEM;
	fd = mkostemp(name, O_CLOEXEC);
	code = fd < 0 || unlink(name) ? errno : posix_fallocate(fd, 0, TRIAL_BYTES);
	fd_close(&fd);
	free(name);
	return code;
}

/* Git often says "unable to write" and not why, so the file system is asked. */
static int run_in_copy(const char *path, const char *const *words, struct error *err)
{
	int code;

	if (git_run(path, words, NULL, err) == 0)
		return 0;
	if (err->code != ECHILD || !strstr(err->text, "write"))
		return -1;
	code = try_allocating(path);
	if (code != ENOSPC && code != EDQUOT)
		return -1;
	return error_set(err, ENOSPC, "%s (%s)", err->text, strerror(code));
}

static int init(const char *path, const struct history *history, struct error *err)
{
	if (mkdir(path, 0777))
		return errno == EEXIST ? 0 : error_errno(err, "%s: cannot make the folder", path);
	return run_in_copy(path,
			   GIT_WORDS("init", "--quiet", "--template=", "--initial-branch=main",
				     "--object-format", history_hash_name(history)),
			   err);
}

/* git pull does the same, but gives up where line-end attributes make a fresh tree look edited. */
int clone_pull(const char *path, const char *repo, const struct history *history, uint64_t commit,
	       struct error *err)
{
	const char *id = history_id(history, commit);
	char refspec[COMMIT_ID_MAX + 32];

	snprintf(refspec, sizeof(refspec), "+%s:refs/remotes/origin/main", id);
	if (init(path, history, err) ||
	    run_in_copy(path,
			GIT_WORDS("fetch", "--quiet", "--no-tags", "--no-write-fetch-head",
				  "--no-recurse-submodules", "--update-shallow", GIT_UPLOAD_PACK,
				  repo, refspec),
			err))
		return -1;
	return run_in_copy(path, GIT_WORDS("reset", "--quiet", "--hard", id, "--"), err);
}

static int survey_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct surveyor *surveyor = ctx;
	struct clone_survey *found = &surveyor->found;
	const struct statx_timestamp *changed = &entry->stat->stx_ctime;
	const uint64_t size_bytes = S_ISREG(entry->type) ? entry->stat->stx_size : 0;
	const uint64_t stamp = rng_mix((uint64_t)changed->tv_sec) + changed->tv_nsec + size_bytes;
	uint64_t *before, *now;

	if (u64_map_at(surveyor->seen_before, entry->inode, &before, err) ||
	    u64_map_at(&found->seen, entry->inode, &now, err))
		return -1;
	*now = stamp;
	if (*before != stamp)
		found->new_bytes += size_bytes;
	found->size.used_bytes += space_of_file(surveyor->space, size_bytes);
	found->size.nr_files += S_ISREG(entry->type);
	found->size.nr_inodes++;
	surveyor->nr_entries[entry->depth]++;
	return 0;
}

static int survey_folder(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct surveyor *surveyor = ctx;
	uint64_t *nr_inside = &surveyor->nr_entries[entry->depth + 1];

	(void)err;
	surveyor->found.size.used_bytes += space_of_folder(surveyor->space, *nr_inside);
	surveyor->found.size.nr_inodes++;
	surveyor->nr_entries[entry->depth]++;
	*nr_inside = 0;
	return 0;
}

int clone_survey(const char *path, const struct space *space, struct clone_survey *survey,
		 struct error *err)
{
	static const struct walk_visitor visitor = { .statx_mask = STATX_SIZE | STATX_CTIME,
						     .file = survey_file,
						     .leave = survey_folder };
	struct surveyor surveyor = { .space = space, .seen_before = &survey->seen };
	const int ret = access(path, F_OK) && errno == ENOENT ?
				0 :
				tree_walk(path, &visitor, &surveyor, err);

	u64_map_free(&survey->seen);
	*survey = surveyor.found;
	return ret;
}

/* Not by a walk, which has a limit of depth. */
int clone_remove(const char *path, struct error *err)
{
	const char *const argv[] = { "rm", "-rf", "--", path, NULL };

	return spawn_run(argv, NULL, NULL, err);
}
