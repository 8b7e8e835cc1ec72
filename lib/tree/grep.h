/*
 * The grep test (Conway et al., HotStorage 2019): the time that a cold recursive read takes, for
 * each GiB that du counts. It reads as grep -r does, one file at a time in readdir order, but
 * searches for nothing, and reads a file with hard links once.
 */
#ifndef LIB_TREE_GREP_H
#define LIB_TREE_GREP_H

#include "lib/base/error.h"
#include "lib/base/progress.h"
#include "lib/tree/left_out.h"

/* A smaller share of unwritten bytes cannot move the result by much. */
#define GREP_NEGLIGIBLE_SHARE 0.01

struct grep_result {
	uint64_t files;
	uint64_t read_bytes;
	uint64_t disk_bytes;	   /* as du -s counts them */
	uint64_t unwritten_bytes;  /* read from holes or unwritten extents: not from the device */
	uint64_t compressed_bytes; /* read from compressed extents; du counts them at that length */
	uint64_t device_bytes;	   /* what the kernel counted as read from the device meanwhile */
	uint64_t unreadable;	   /* files and directories that were denied to us, or locked */
	struct left_out left_out;
	double seconds;
};

/* Who makes the cache cold. */
enum grep_cache {
	/* The test syncs and evicts the contents of these files. Their metadata stays cached. */
	GREP_EVICT,
	/* The file system has just been mounted, so its metadata is cold too. */
	GREP_JUST_MOUNTED,
};

/* Runs the test on the directory @path. @progress, in bytes, may be NULL. */
int grep_test(struct grep_result *result, const char *path, enum grep_cache cache,
	      struct progress *progress, struct error *err);

/* NAN if there was nothing to read. */
double grep_seconds_per_gib(const struct grep_result *result);

#endif
