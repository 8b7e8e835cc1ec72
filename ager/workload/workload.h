/*
 * The workload seam: the next operation. A workload is a function of its settings and its goal, and
 * does no I/O once it is configured. So it can be dry-run, and a stopped run is resumed by planning
 * it again up to where it stopped.
 */
#ifndef AGER_WORKLOAD_WORKLOAD_H
#define AGER_WORKLOAD_WORKLOAD_H

#include <json.h>

#include "ager/target/space.h"
#include "ager/workload/op.h"
#include "ager/workload/writing.h"
#include "lib/cli/cli.h"

/* What every workload is told. */
struct workload_goal {
	uint64_t seed;
	double fullness; /* 0 for a workload that has no default and was given none */
	enum data_mode data;
	enum allocation allocate;
	uint64_t max_ops;    /* the largest --max-ops of the run so far, or 0 */
	uint64_t size_bytes; /* the target's, or --workload-size */
	struct space space;  /* of a file system of that size */
};

/* The bytes that files and folders must take, by space_of_file(), to reach the goal's fullness. */
static inline uint64_t workload_budget_bytes(const struct workload_goal *goal)
{
	const uint64_t used_bytes = (uint64_t)(goal->fullness * (double)goal->space.capacity_bytes);

	return used_bytes - min_u64(used_bytes, goal->space.base_bytes);
}

/* An implementation embeds this, and open() fills it in. */
struct workload {
	const struct workload_type *type;
	uint64_t nr_ticks;   /* the plan's length, or 0 if it has no end or none is known */
	uint64_t nr_ops;     /* about how many operations that takes, for the ETA; or 0 */
	uint64_t nr_inodes;  /* the most files and folders alive at once */
	uint64_t used_bytes; /* what those alive now take, by space_of_file(); for --dry-run */
	uint64_t nr_files;   /* for --dry-run, where counting the operations would not tell; or 0 */
	double swing_share;  /* how far below its goal the fullness is meant to fall at times */
	bool writes_data;    /* into every file, whatever --data says */
	bool writes_some_data; /* so a ramdisk may fill up */
	uint64_t
		bytes_to_come; /* the space of the files still to be made, once it is known; or 0 */
	uint64_t commit_ops;   /* the most between two commits for now, or 0 for the usual */
	char warning[512];     /* for the user, or empty */
	struct target *target; /* set by the caller before next(); NULL in a dry run */
};

/* A regular file, as the walk of the aged tree found it. */
struct found_file {
	uint64_t number; /* its name, or 0 if that is not a number */
	uint64_t size_bytes;
	uint32_t depth;	 /* the folders between it and the root */
	uint64_t newest; /* the largest number in the tree */
};

/* Room for one workload's arguments. They start as zeros: cli_given() tells which were set. */
union workload_args {
	max_align_t alignment;
	unsigned char bytes[256];
};

struct workload_type {
	double default_fullness;
	enum allocation default_allocation;
	bool only_buffered; /* another program does the writing */

	/* Checks @args and reads any input that they name, into the empty object @settings. */
	int (*configure)(const struct cli *cli, const void *args, struct json_object *settings,
			 struct error *err);
	/* @settings may come from a state file, so check them. They outlive the workload. */
	int (*open)(struct workload **out, const struct json_object *settings,
		    const struct workload_goal *goal, struct error *err);
	/* Fills @op, which is all zeros. Returns 1, 0 at the end of the plan, or -1. */
	int (*next)(struct workload *workload, struct op *op, struct error *err);
	/* Whether next() would return 0. */
	bool (*is_complete)(const struct workload *workload);
	void (*close)(struct workload *workload);

	/* The rest may be NULL. */

	/*
	 * For a workload that looks at the target and so cannot be planned again: adds to @settings
	 * what open() needs to carry on. Its operations must all be tasks.
	 */
	void (*save)(const struct workload *workload, struct json_object *settings);
	/* Of the files planned so far, for --confidence. It may take time for each file. */
	double (*confidence)(const struct workload *workload);
	/* How long ago @file, which has a number, was born: for its mtime. */
	double (*age_seconds)(const struct workload *workload, const struct found_file *file);
	/* Is shown each file of the aged tree before report(), except in a dry run. */
	void (*inspect)(struct workload *workload, const struct found_file *file);
	/* Looks at the finished target, which was just mounted again; not in a dry run. */
	int (*examine)(struct workload *workload, struct error *err);
	/* Adds its own keys to the run's result; and prints them, by cli_print_field(). */
	void (*report)(const struct workload *workload, struct json_object *result);
	void (*print)(const struct json_object *result);
};

#endif
