/*
 * A device that holds the image's own file system is overwritten without --force. This is the check
 * that it would then lose nothing but what was changed since.
 */
#ifndef LIB_IMAGE_APPLY_LOSS_H
#define LIB_IMAGE_APPLY_LOSS_H

#include "lib/image/apply/restore.h"

/*
 * Fails with EEXIST, says what and advises --force, if restoring @image to @dev with @options would
 * destroy what the image never held: the contents of its files where it left them out, a partition
 * or another member of a volume, or the rest of a longer file. Call it after image_fit().
 *
 * @written may be NULL. Otherwise @dev is said to have equalled @image until those ranges were
 * written, and only the contents outside them are checked; if @is_quick, by a sample of bounded
 * size.
 */
int image_check_loss(struct image *image, const struct device *dev,
		     const struct restore_options *options, const struct extent_set *written,
		     bool is_quick, struct error *err);

#endif
