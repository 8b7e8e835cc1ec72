#include "rollback/dirty/landmarks.h"

#include <xxhash.h>

#include "lib/image/omissions.h"

/* The first 68 KiB reach to the end of Btrfs's superblock. F2FS has checkpoints at 2 and 4 MiB. */
#define NR_LEADING 17

uint64_t landmark_offset(size_t index)
{
	return index < NR_LEADING ? index * LANDMARK_BYTES : (index - NR_LEADING + 1) * 2 * MIB;
}

static int hash_source(struct landmarks *landmarks, struct block_source *src, struct error *err)
{
	uint8_t block[LANDMARK_BYTES];

	for (landmarks->count = 0; landmarks->count < NR_LANDMARKS; landmarks->count++) {
		const uint64_t offset_bytes = landmark_offset(landmarks->count);

		if (!range_fits(offset_bytes, sizeof(block), src->size_bytes))
			break;
		if (source_read(src, block, sizeof(block), offset_bytes, err))
			return -1;
		landmarks->hashes[landmarks->count] = XXH32(block, sizeof(block), 0);
	}
	return 0;
}

int landmarks_read(struct landmarks *landmarks, const struct device *dev, struct error *err)
{
	struct block_source *src;
	int ret;

	if (source_from_device(&src, dev, err))
		return -1;
	ret = hash_source(landmarks, src, err);
	source_close(src);
	return ret;
}

int landmarks_compare(const struct landmarks *landmarks, struct image *image, bool *same,
		      struct error *err)
{
	struct extent_set old_records = { 0 };
	struct landmarks own;
	int ret = 0;

	if (hash_source(&own, image_source(image), err))
		return -1;
	*same = true;
	for (size_t i = 0; i < min_u64(landmarks->count, own.count) && *same && !ret; i++) {
		if (landmarks->hashes[i] == own.hashes[i] ||
		    extent_set_overlaps(image_gaps(image), landmark_offset(i), LANDMARK_BYTES))
			continue;
		if (!old_records.count)
			ret = image_find_old_records(image, &old_records, err);
		*same = extent_set_overlaps(&old_records, landmark_offset(i), LANDMARK_BYTES);
	}
	extent_set_free(&old_records);
	return ret;
}
