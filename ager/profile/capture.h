/* Making a profile of a real tree, in one walk that keeps no names and reads no file. */
#ifndef AGER_PROFILE_CAPTURE_H
#define AGER_PROFILE_CAPTURE_H

#include "ager/profile/profile.h"
#include "lib/base/progress.h"
#include "lib/tree/left_out.h"

/* What a file's age is counted from. */
enum capture_clock {
	CAPTURE_BIRTH, /* or, for a file that has no birth time, its mtime */
	CAPTURE_MTIME,
};

struct capture_report {
	uint64_t nr_files; /* regular files; one with several links counts once */
	uint64_t nr_dirs;  /* below the root */
	uint64_t bytes;
	uint64_t nr_birth_times; /* the other files' ages are from their mtimes */
	struct left_out left_out;
	uint64_t nr_too_deep; /* files counted at PROFILE_MAX_DEPTH, though they lie deeper */
	double span_seconds;  /* from the oldest file to the newest */
};

/* @progress counts files, and may be NULL. A tree without a file is an error. */
int profile_capture(struct profile *profile, struct capture_report *report, const char *root,
		    enum capture_clock clock, struct progress *progress, struct error *err);

/* "birth time", "mtime" or "birth time and mtime". */
const char *capture_clock_used(const struct capture_report *report);

#endif
