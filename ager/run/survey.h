/* Walks of the aged tree: what is really there, whatever the planner believes. */
#ifndef AGER_RUN_SURVEY_H
#define AGER_RUN_SURVEY_H

#include "ager/workload/workload.h"
#include "lib/base/progress.h"

struct survey {
	uint64_t files;
	uint64_t file_bytes;
	uint64_t disk_bytes; /* of files and folders, as du counts them */
	uint64_t newest;     /* the largest number that names a file */
	uint64_t hash;	     /* of every path, type and file size, in any order */
};

/* @progress, which may be NULL, is told of the files, of which there are about @nr_files. */
int survey_tree(struct survey *survey, const char *root, struct progress *progress,
		uint64_t nr_files, struct error *err);

/* Shows each file to @workload, and sets its times to its age before @now, in seconds since 1970.
 */
int survey_inspect(const struct survey *survey, const char *root, struct workload *workload,
		   uint64_t now, struct progress *progress, struct error *err);

/*
 * --data final: writes contents, in place, wherever a file has space that was never written. What
 * is written already stays as it is.
 */
int survey_fill(const struct survey *survey, const char *root, uint64_t seed,
		struct progress *progress, struct error *err);

#endif
