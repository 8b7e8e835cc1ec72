/* An image, the device that is to equal it, and the checks that the two belong together. */
#ifndef ROLLBACK_UNDO_BASELINE_H
#define ROLLBACK_UNDO_BASELINE_H

#include "lib/cli/cli.h"
#include "lib/image/apply/restore.h"
#include "rollback/dirty/dirty.h"

/* The options that run, compare and apply share. */
struct baseline_args {
	const char *image;
	const char *device;
	enum gap_policy gaps;
	uint64_t nr_threads;
	bool verify;
	bool one_member;
	bool force;
};

extern const struct cli_option baseline_options[];
/* Those but --image. */
extern const struct cli_option baseline_device_options[];

/* All zeros is a closed one. */
struct baseline {
	const struct cli *cli;
	const struct baseline_args *args;
	struct image *image;
	const char *image_name;
	struct device *dev;
	uint64_t size_bytes; /* of the image as it lies on the device, which may be larger */
	bool has_copies;     /* the device is or lies on a mirror or a parity RAID */
	struct restore_options options;
};

/* Refuses an image that does not fit the device, is being written, or holds only a part of its file
 * system. */
int baseline_open(struct baseline *baseline, const struct cli *cli,
		  const struct baseline_args *args, enum device_mode mode, struct error *err);
void baseline_close(struct baseline *baseline);

/*
 * The steps of baseline_open(), for a device that takes several images in turn. Their owner closes
 * the images, one that was refused too, and the device.
 */
int baseline_open_image(struct image **out, const char *path, const struct baseline_args *args,
			struct error *err);
int baseline_open_device(struct baseline *baseline, const struct cli *cli,
			 const struct baseline_args *args, enum device_mode mode,
			 struct error *err);
void baseline_set_image(struct baseline *baseline, struct image *image);
int baseline_check_fit(struct baseline *baseline, struct error *err);

/*
 * Without --force, refuses a device that holds anything but the image's file system, or the one
 * with @expected_uuid (which may be NULL).
 */
int baseline_check_owner(const struct baseline *baseline, const char *expected_uuid,
			 struct error *err);

/* Without --force, refuses a device that would lose what the image lacks: see image_check_loss().
 */
int baseline_check_loss(const struct baseline *baseline, const struct extent_set *written,
			bool is_quick, struct error *err);

/* Compares the whole device with the image, under a progress line called @label. */
int baseline_compare(const struct baseline *baseline, const char *label,
		     struct extent_set *differing, struct error *err);

/* Fills the empty @dirty by such a comparison; or casts doubt on it, where that would prove
 * nothing. */
int baseline_scan(const struct baseline *baseline, struct dirty_set *dirty, struct error *err);

#endif
