/*
 * Making an open image stand for one of its partitions, or for what a device of another size is to
 * hold. Its size, source and gaps change to match, so restoring and comparing cannot disagree.
 */
#ifndef LIB_IMAGE_FIT_H
#define LIB_IMAGE_FIT_H

#include "lib/disk/table.h"
#include "lib/image/image.h"

/* The partitions of an image of a whole disk, or NULL. @why_not may be NULL. */
const struct disk_table *image_table(const struct image *image, struct error *why_not);

/* The same, but also those of a table in doubt that Linux would read: see image_table_warning(). */
const struct disk_table *image_partitions(const struct image *image, struct error *why_not);

/* Fails, and lists those that there are, unless it has all of that partition. */
const struct disk_partition *image_find_partition(const struct image *image, uint32_t number,
						  struct error *err);

/* Call it once, before any other use. @number 0 leaves the image as it is. */
int image_choose_partition(struct image *image, uint32_t number, struct error *err);

/* The one that was chosen, or NULL. */
const struct disk_partition *image_partition(const struct image *image);

/*
 * Cuts the image off at the end of a smaller @dev, or fails with both sizes and what would fit. It
 * moves the backup of a GPT to the end of a smaller one and, from version 2 on, of a larger one.
 * It refuses what image_check_complete() does. A GPT that was cut off after its last partition gets
 * a backup, if @dev is smaller than its disk.
 */
int image_fit(struct image *image, const struct device *dev, struct error *err);

/* What the user should know of how the image lies on @dev, to which it was fitted; or empty. */
struct fit_text {
	char text[1024];
};

struct fit_text image_describe_fit(const struct image *image, const struct device *dev);

/* Adds the bytes that it governs: all, but for those between its end and a moved backup GPT. */
int image_add_extents(const struct image *image, struct extent_set *extents, struct error *err);

/* Adds the sectors in which the moving of a GPT has changed it. */
int image_add_changes(const struct image *image, struct extent_set *changes, struct error *err);

/* Whether @range is as image_whole_source() has it. */
bool image_is_unchanged(const struct image *image, struct extent range);

#endif
