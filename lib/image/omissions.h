/*
 * What a stored image leaves out besides free space, and what follows from that: the contents of
 * hollow files, and the old records of a clean journal.
 */
#ifndef LIB_IMAGE_OMISSIONS_H
#define LIB_IMAGE_OMISSIONS_H

#include "lib/image/apply/restore.h"

/* The gaps that saving @image again must keep, though its file system reads them; or NULL. */
const struct extent_set *image_hollow_gaps(const struct image *image);

/* What the user should hear about the hollow files of @image under @policy, or NULL. */
const char *image_hollow_warning(const struct image *image, enum gap_policy policy);

/* The same for a benchmark that has read from the device. */
const char *image_hollow_read_warning(const struct image *image, enum gap_policy policy);

/* Adds the ranges of those that @image may have left out. */
int image_find_old_records(struct image *image, struct extent_set *ranges, struct error *err);

/*
 * The device that an image was saved from still has its journal's old records. If @dev has no
 * record that a crash could replay, this takes those ranges from @differing.
 */
int image_excuse_old_records(struct image *image, const struct device *dev,
			     struct extent_set *differing, struct error *err);

/* Adds those ranges to @dirty if, by a quick look, @dev has such old records outside it. */
int image_add_old_records(struct image *image, const struct device *dev, struct extent_set *dirty,
			  struct error *err);

#endif
