/* The result of `fragstat grep`. */
#ifndef FRAGSTAT_INPUT_GREP_TIME_H
#define FRAGSTAT_INPUT_GREP_TIME_H

#include "lib/measure/result.h"

#define GREP_FORMAT "agekit-fragstat-grep"
#define GREP_VERSION 1

/* All zeros is none. */
struct grep_time {
	bool is_known;
	bool cold_metadata;
	double seconds_per_gib;
	/* NAN where the result lacks one. */
	double seconds, files, read_bytes, device_bytes, unwritten_bytes;
	double read_ahead_bytes; /* of the file system */
};

/* Its warnings go to @result. */
int grep_time_from_json(struct grep_time *grep, struct result *result,
			const struct json_object *doc, struct error *err);

#endif
