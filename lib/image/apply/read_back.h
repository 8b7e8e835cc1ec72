/*
 * Checking that writes have landed. What is most at risk is read again past every cache of the
 * kernel's: the journal, the metadata, and a sample of the rest. The cost has a fixed limit.
 */
#ifndef LIB_IMAGE_APPLY_READ_BACK_H
#define LIB_IMAGE_APPLY_READ_BACK_H

#include "lib/image/apply/patch.h"

/* Checksums of some of what went by, for an image that can be read only once. Start with zeros. */
struct stream_sample {
	struct sampled_range {
		struct extent range;
		uint64_t checksum;
	} * ranges;
	size_t count, capacity;
};

/* Takes its share of @patch. One thread at a time. */
int stream_sample_add(struct stream_sample *sample, const struct patch *patch, struct error *err);
void stream_sample_free(struct stream_sample *sample);

/*
 * After @ranges of @image (NULL for all) were written to @dev and flushed. Fails with EBADMSG,
 * saying where, if the device holds something else. @sample serves if @image has no image_source().
 */
int read_back(struct image *image, const struct device *dev, const struct extent_set *ranges,
	      const struct restore_options *options, const struct stream_sample *sample,
	      struct error *err);

#endif
