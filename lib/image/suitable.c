#include "lib/image/suitable.h"

#include <inttypes.h>

#include "lib/fs/needs.h"
#include "lib/image/format/header.h"
#include "lib/image/opened.h"
#include "lib/text/units.h"

static int refuse_sectors(const struct image *image, const struct device *dev, const char *so,
			  struct error *err)
{
	return error_set(err, EMEDIUMTYPE,
			 "%s: has %" PRIu32 "-byte sectors, and %s is from a disk made for %" PRIu32
			 "-byte sectors; %s",
			 dev->path, dev->sector_bytes, image->facts.name, image->table.sector_bytes,
			 so);
}

int image_check_sector_size(struct image *image, const struct device *dev, struct error *err)
{
	const struct image_facts *facts = &image->facts;
	struct block_source *src;

	/* Every file system works on the smallest sectors. */
	if (!dev->is_block ||
	    (dev->sector_bytes == KERNEL_SECTOR_BYTES && facts->probe.is_file_system))
		return 0;
	/* Its superblock is still to come, but it did work on the sectors of its disk. */
	if (image->partition && !image->whole)
		return dev->sector_bytes <= image->table.sector_bytes ?
			       0 :
			       refuse_sectors(
				       image, dev,
				       "whether it would work there cannot be told in a pipe", err);
	/* File systems were found by this table, so its sectors are no guess. */
	if (!image->partition && facts->version == IMAGE_VERSION_OF_DISKS && facts->gap_bytes)
		return dev->sector_bytes == image->table.sector_bytes ?
			       0 :
			       refuse_sectors(image, dev,
					      "take a device with the image's sector size", err);
	if (image_glimpse(image, &src, err))
		return -1;
	return needs_check_sector_size(src, facts->size_is_known, dev, err);
}

int image_check_room(const struct image *image, uint64_t needed_bytes, const struct device *dev,
		     struct error *err)
{
	if (needed_bytes <= dev->size_bytes)
		return 0;
	return error_set(err, ENOSPC,
			 "%s: is too small: it has %s (%" PRIu64
			 " bytes), and %s needs %s%s (%" PRIu64 " bytes)",
			 dev->path, format_size(dev->size_bytes).text, dev->size_bytes,
			 image->facts.name, image->facts.size_is_known ? "" : "at least ",
			 format_size(needed_bytes).text, needed_bytes);
}
