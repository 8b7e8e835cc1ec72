/* Bringing a device, or ranges of it, to the state of an image; and comparing the two. */
#ifndef LIB_IMAGE_APPLY_RESTORE_H
#define LIB_IMAGE_APPLY_RESTORE_H

#include "lib/base/progress.h"
#include "lib/image/image.h"

/* What becomes of the image's gaps. */
enum gap_policy {
	GAPS_ZERO,
	GAPS_SKIP,
	GAPS_FILL, /* incompressible bytes that depend only on their offset */
};

/* The policies' names for --gaps, ending in NULL. */
extern const char *const gap_policy_names[];

/* All zeros gives the defaults. */
struct restore_options {
	enum gap_policy gaps;
	uint32_t nr_threads;
	struct progress *progress;
	bool may_read_back; /* a read of the target shows all that it holds: it is no mirror */
	bool resize_file;   /* image_restore() gives a regular file the size of the image */
};

struct restore_result {
	uint64_t written_bytes;
	uint64_t zeroed_bytes;
	bool used_io_uring;
	bool left_incomplete; /* it failed after it had wiped the target */
};

/* The checks that a caller may waive. */
enum {
	TARGET_ANY_SECTORS = 1 << 0,
	TARGET_ANY_CONTENT = 1 << 1,
};

/*
 * Refuses a device that is too small, whose sectors do not suit the image, or that holds another.
 * It fits the image to any other, by image_fit().
 */
int image_check_target(struct image *image, const struct device *dev, uint32_t waived,
		       struct error *err);

/* The last of those checks alone, for a file that is to be resized. */
int image_check_overwrite(struct image *image, const struct device *dev, struct error *err);

/*
 * Restores all of @image, flushes, checks the writes by read_back(), and brings the kernel's
 * partitions of @dev up to date. If it is cut short or fails, what it leaves does not mount.
 */
int image_restore(struct image *image, const struct device *dev,
		  const struct restore_options *options, struct restore_result *result,
		  struct error *err);

/* Writes all of @image to @fd, in order. A pipe cannot skip, so GAPS_SKIP gives zeros. */
int image_restore_stream(struct image *image, int fd, const char *name,
			 const struct restore_options *options, struct restore_result *result,
			 struct error *err);

/* Restores only @ranges, which lie within the image; it ends as a whole one does. */
int image_restore_ranges(struct image *image, const struct device *dev,
			 const struct extent_set *ranges, const struct restore_options *options,
			 struct restore_result *result, struct error *err);

/*
 * The same for a device that equals the image outside @ranges, in the quickest way: it may write
 * some of what lies between them too, and leave zeros that are there already.
 */
int image_mend(struct image *image, const struct device *dev, const struct extent_set *ranges,
	       const struct restore_options *options, struct restore_result *result,
	       struct error *err);

/*
 * The same for a device that holds another image, from which this one differs in @ranges. Those
 * past its end become zeros. If it is cut short, what it leaves does not mount, and it can be
 * called again.
 */
int image_switch(struct image *image, const struct device *dev, const struct extent_set *ranges,
		 const struct restore_options *options, struct restore_result *result,
		 struct error *err);

/*
 * Adds to @differing the blocks of @ranges (NULL for the whole image) in which @dev is not as
 * image_restore() with these @options would leave it.
 */
int image_compare(struct image *image, const struct device *dev, const struct extent_set *ranges,
		  const struct restore_options *options, struct extent_set *differing,
		  struct error *err);

/* The same, but the image's bytes come from its cache, if it has one. */
int image_compare_cached(struct image *image, const struct device *dev,
			 const struct extent_set *ranges, const struct restore_options *options,
			 struct extent_set *differing, struct error *err);

/* The same against @src, such as another image, within which @ranges must lie too. */
int image_compare_source(struct image *image, struct block_source *src,
			 const struct extent_set *ranges, const struct restore_options *options,
			 struct extent_set *differing, struct error *err);

/* Adds to @found the blocks of @ranges in which the image or @dev has other than zeros. */
int image_find_nonzero(struct image *image, const struct device *dev,
		       const struct extent_set *ranges, const struct restore_options *options,
		       struct extent_set *found, struct error *err);

/* Reads all of @image, checking every checksum that it has. */
int image_verify(struct image *image, const struct restore_options *options, struct error *err);

#endif
