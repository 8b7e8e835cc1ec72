#include "ager/workload/git/history.h"

#include <stdio.h>
#include <stdlib.h>

#include "ager/workload/git/command.h"
#include "lib/base/spawn.h"

#define SHA1_DIGITS 40
/* What git init makes, and the folders of the loose objects. */
#define EMPTY_FILES 6
#define EMPTY_FOLDERS 9
#define OBJECT_FOLDERS 256
/* git packs its loose objects once there are about this many. */
#define MAX_LOOSE_OBJECTS 6700

static bool is_commit_id(const char *text, size_t length)
{
	return (length == SHA1_DIGITS || length == COMMIT_ID_MAX) &&
	       strspn(text, "0123456789abcdef") == length;
}

int history_resolve(const char *repo, const char *revision, char id[COMMIT_ID_MAX + 1],
		    struct error *err)
{
	char path[PATH_MAX], peeled[PATH_MAX], *output;

	if (spawn_find("git", path, err))
		return error_set(err, ENOENT,
				 "the git workload needs git; install the package git");
	if (git_run(repo, GIT_WORDS("rev-parse", "--git-dir"), NULL, err))
		return error_wrap(err, "%s: is not the top of a git repository", repo);
	snprintf(peeled, sizeof(peeled), "%s^{commit}", revision);
	if (git_run(repo, GIT_WORDS("rev-parse", "--verify", "--end-of-options", peeled), &output,
		    err))
		return error_set(err, ENOENT, "%s: has no commit %s", repo, revision);
	snprintf(id, COMMIT_ID_MAX + 1, "%.*s", (int)strcspn(output, "\n"), output);
	free(output);
	return 0;
}

static int ask_number(const char *repo, const char *question, const char *id, uint64_t *number,
		      struct error *err)
{
	char *output;

	if (git_run(repo, GIT_WORDS("rev-list", "--objects", question, id, "--"), &output, err))
		return -1;
	*number = strtoull(output, NULL, 10);
	free(output);
	return 0;
}

static void add_folders(struct copy_size *size, const struct space *space, uint64_t count)
{
	size->nr_inodes += count;
	size->used_bytes += count * space_of_folder(space, 0);
}

static void add_files(struct copy_size *size, const struct space *space, uint64_t count,
		      uint64_t bytes_each)
{
	size->nr_files += count;
	size->nr_inodes += count;
	size->used_bytes += count * space_of_file(space, bytes_each);
}

static int add_work_tree(struct copy_size *size, const char *repo, const char *id,
			 const struct space *space, struct error *err)
{
	char *listing, *rest;

	if (git_run(repo, GIT_WORDS("ls-tree", "-r", "-t", "-l", id), &listing, err))
		return -1;
	/* Each line is "MODE TYPE ID SIZE", a tab, and a quoted name. A folder's size is "-". */
	for (char *line = strtok_r(listing, "\n", &rest); line;
	     line = strtok_r(NULL, "\n", &rest)) {
		const char *blank = memrchr(line, ' ', strcspn(line, "\t"));

		if (blank && blank[1] != '-')
			add_files(size, space, 1, strtoull(blank, NULL, 10));
		else
			add_folders(size, space, 1);
	}
	free(listing);
	return 0;
}

static int estimate(struct copy_size *size, const char *repo, const char *id,
		    const struct space *space, struct error *err)
{
	uint64_t nr_objects, object_bytes, nr_loose;

	if (add_work_tree(size, repo, id, space, err) ||
	    ask_number(repo, "--count", id, &nr_objects, err) ||
	    ask_number(repo, "--disk-usage", id, &object_bytes, err))
		return -1;
	nr_loose = min_u64(nr_objects, MAX_LOOSE_OBJECTS);
	add_files(size, space, EMPTY_FILES + nr_loose, 1);
	add_folders(size, space, EMPTY_FOLDERS + min_u64(nr_loose, OBJECT_FOLDERS));
	size->used_bytes += object_bytes;
	return 0;
}

static int list_commits(struct history *history, const char *repo, const char *tip,
			struct error *err)
{
	if (!is_commit_id(tip, strlen(tip)))
		return error_set(err, EINVAL, "\"%s\" is not the id of a commit", tip);
	if (git_run(repo, GIT_WORDS("rev-list", "--first-parent", "--reverse", tip, "--"),
		    &history->ids, err))
		return -1;
	history->id_length = strlen(tip);
	for (char *id = history->ids; *id; id += history->id_length + 1) {
		if (!is_commit_id(id, history->id_length) || id[history->id_length] != '\n')
			return error_set(err, EPROTO, "git rev-list printed more than commit ids");
		id[history->id_length] = '\0';
		history->nr_commits++;
	}
	return history->nr_commits ? 0 : error_set(err, ENOENT, "has no commit %s", tip);
}

int history_read(struct history *history, const char *repo, const char *tip, uint64_t max_commits,
		 const struct space *space, struct error *err)
{
	*history = (struct history){ 0 };
	if (list_commits(history, repo, tip, err))
		return error_wrap(err, "%s", repo);
	if (max_commits)
		history->nr_commits = min_u64(history->nr_commits, max_commits);
	if (estimate(&history->first, repo, history_id(history, 0), space, err) ||
	    estimate(&history->last, repo, history_id(history, history->nr_commits - 1), space,
		     err))
		return error_wrap(err, "%s", repo);
	return 0;
}

void history_free(struct history *history)
{
	free(history->ids);
	*history = (struct history){ 0 };
}

const char *history_id(const struct history *history, uint64_t commit)
{
	return history->ids + commit * (history->id_length + 1);
}

const char *history_hash_name(const struct history *history)
{
	return history->id_length == SHA1_DIGITS ? "sha1" : "sha256";
}

static uint64_t between(uint64_t first, uint64_t last, double along)
{
	return (uint64_t)((double)first * (1 - along) + (double)last * along);
}

struct copy_size history_estimate(const struct history *history, uint64_t commit)
{
	const double along = (double)commit / (double)max_u64(history->nr_commits - 1, 1);
	const struct copy_size *first = &history->first, *last = &history->last;

	return (struct copy_size){ between(first->used_bytes, last->used_bytes, along),
				   between(first->nr_files, last->nr_files, along),
				   between(first->nr_inodes, last->nr_inodes, along) };
}
