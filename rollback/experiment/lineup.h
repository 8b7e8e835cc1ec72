/* An experiment's images: their labels, what they differ in, and getting the first onto the device.
 */
#ifndef ROLLBACK_EXPERIMENT_LINEUP_H
#define ROLLBACK_EXPERIMENT_LINEUP_H

#include "lib/image/fit.h"
#include "rollback/experiment/schedule.h"

struct entrant {
	char *label; /* plain text */
	const char *path;
	struct image *image;
	/* What is mounted and measured: all of the image, or a slice that is its partition. */
	const struct disk_partition *partition;
	struct block_source *volume, *slice;
	struct probe probe;
	bool has_digest;
	uint64_t digest;
	/* What is the same before each of its runs, and so is measured once. NULL if unknown. */
	struct json_object *free_space, *files;
	uint64_t unzeroed_bytes; /* see struct fs */
	bool free_space_measured;
	bool reads_examined;
};

/* All zeros is an empty one. */
struct lineup {
	struct entrant entrants[CLI_MAX_LIST];
	uint32_t count;
	uint32_t reference;
	uint32_t first;						   /* to run */
	struct extent_set differences[CLI_MAX_LIST][CLI_MAX_LIST]; /* the greater index first */
	bool is_compared[CLI_MAX_LIST][CLI_MAX_LIST];
};

/* Takes the labels and the paths from the options. Its errors are of usage. */
int lineup_name(struct lineup *lineup, const struct experiment_args *args, struct error *err);

/* Opens the images and then the device, and refuses what does not fit. Writes nothing. */
int lineup_open(struct lineup *lineup, struct baseline *baseline, const struct cli *cli,
		const struct experiment_args *args, struct error *err);

/* Without --force, refuses a device that holds anything but one of the images' file systems. */
int lineup_check_owner(const struct lineup *lineup, struct baseline *baseline, struct error *err);

/* A raw image has to be read for its digest, so that is left out unless @of_raw_too. */
int lineup_find_digests(struct lineup *lineup, const struct baseline *baseline, bool of_raw_too,
			struct error *err);

/*
 * Compares the image @first with every other, and those that follow each other in @schedule: all
 * pairs would take quadratic time. No other pair may be asked for.
 */
int lineup_find_differences(struct lineup *lineup, const struct baseline *baseline, uint32_t first,
			    const struct schedule *schedule, struct error *err);

const struct extent_set *lineup_difference(const struct lineup *lineup, uint32_t a, uint32_t b);

/* For --assume-restored: finds the image that the device holds, or fails with EBADMSG. */
int lineup_recognise(const struct lineup *lineup, struct baseline *baseline, uint32_t *held,
		     struct error *err);

/* Adds to the list @warnings what else than aging sets an image apart from the reference. */
void lineup_warn_of_unlikeness(const struct lineup *lineup, struct json_object *warnings);

void lineup_close(struct lineup *lineup);

#endif
