/* All that defines a run and says how far it has come; and the state file, which stores that. */
#ifndef AGER_RUN_JOB_H
#define AGER_RUN_JOB_H

#include "ager/exec/executor.h"
#include "ager/like/reference.h"
#include "ager/workload/registry.h"

struct job {
	struct target_args target;
	const char *uuid; /* of the file system, or NULL */
	const char *mkfs_line, *mkfs_version;

	uint32_t workload; /* an enum workload_id */
	struct json_object *settings;
	struct workload_goal goal;
	struct reference *like; /* or NULL. A job that has one is never stored */
	bool sized_apart; /* by --workload-size, so the target is not meant to reach the fullness */
	bool commits_by_plan; /* false in a run that a version 1 state began */
	uint64_t start_time;  /* in seconds since 1970: the newest file's mtime */

	struct bookmark bookmark;
	uint64_t tree_hash; /* of the tree at the bookmark, or 0 if that could not be walked */

	struct json_object *storage; /* holds the settings, and the strings that were loaded */
};

/* Starts a job with empty settings. */
int job_init(struct job *job, struct error *err);

/* Call job_free() even if it fails. */
int job_load(struct job *job, const char *path, struct error *err);

/* Writes the state file and commits it. */
int job_save(const struct job *job, struct outfile *out, struct error *err);

/*
 * The same, but the file holds the loaded job @earlier, with @job as its next. @image_inode is the
 * inode number of the image that goes with @job, or 0 for a target that is changed in place.
 */
int job_save_as_next(const struct job *job, const struct job *earlier, uint64_t image_inode,
		     struct outfile *out, struct error *err);

/* Whether the loaded @job has a next; and whether the target at @path seems to go with that one. */
bool job_has_next(const struct job *job);
bool job_next_suits(const struct job *job, const char *path);

/* Replaces the loaded @job with its next. */
int job_take_next(struct job *job, struct error *err);

void job_free(struct job *job);

#endif
