/* An aging profile: how the files of a real file system were spread over size, depth and age. */
#ifndef AGER_PROFILE_PROFILE_H
#define AGER_PROFILE_PROFILE_H

#include <json.h>

#include "lib/dev/path_set.h"

#define PROFILE_MAX_BINS 128
#define PROFILE_MAX_DEPTH 127
#define PROFILE_MAX_DIRS 1000000000U
#define PROFILE_MAX_SIZE_BYTES (1024 * TIB)

enum profile_axis {
	AXIS_AGE,
	AXIS_SIZE,
	AXIS_DEPTH,
	NR_AXES,
};

struct profile_bin {
	/*
	 * Age: the bin's upper bound, above 0, in any unit; only its ratio to the last bound
	 * counts. Size: the exact size of its files, in bytes. Depth: the folders between a file
	 * and the root.
	 */
	double value;
	double share;	  /* of the files; may be 0 */
	uint32_t nr_dirs; /* for depth only: the folders at that depth; may be 0 */
};

/* At least one bin; the values strictly ascend and the shares add up to 1. */
struct distribution {
	struct profile_bin bins[PROFILE_MAX_BINS];
	uint32_t nr_bins;
};

struct profile {
	char name[256];
	char title[256]; /* one line on where it comes from, or empty */
	struct distribution axes[NR_AXES];
	char warning[1024]; /* something odd in its source that the user should hear of, or empty */
};

/* Loads a built-in by name, a profile file, or a Geriatrix profile directory. */
int profile_load(struct profile *profile, const char *name_or_path, struct error *err);

/* Adds the files that profile_load() would read, as inputs. */
int profile_add_paths(struct path_set *paths, const char *name_or_path, struct error *err);

/* Sets the name from the last part of @path. */
void profile_name_after(struct profile *profile, const char *path);

/* "age", "size" or "depth". */
const char *profile_axis_name(enum profile_axis axis);

/* The mean size or depth of a file. */
double profile_mean(const struct profile *profile, enum profile_axis axis);

/* The ticks that the ages need to converge, for each file (the Geriatrix paper's theorem A.1). */
double profile_ticks_per_file(const struct profile *profile);

/* Exactly, so that a state file does not depend on the profile's source being there later. */
struct json_object *profile_to_json(const struct profile *profile);
int profile_from_json(struct profile *profile, const struct json_object *json, struct error *err);

/* Adds the name, the title and the figures above to the object @json. */
void profile_put_summary(struct json_object *json, const struct profile *profile);

#endif
