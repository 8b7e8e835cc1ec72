#include "rollback/dirty/landmarks.h"

#include <xxhash.h>

#include "lib/image/omissions.h"

/* The first 68 KiB reach to the end of Btrfs's superblock. F2FS has checkpoints at 2 and 4 MiB. */
#define NR_LEADING 17

uint64_t landmark_offset(size_t index)
{
	return index < NR_LEADING ? index * LANDMARK_BYTES : (index - NR_LEADING + 1) * 2 * MIB;
}

static int hash_block(struct block_source *src, uint64_t offset_bytes, uint32_t *hash,
		      struct error *err)
{
	uint8_t block[LANDMARK_BYTES];

	if (source_read(src, block, sizeof(block), offset_bytes, err))
		return -1;
	*hash = XXH32(block, sizeof(block), 0);
	return 0;
}

static bool has_block(const struct block_source *src, uint64_t offset_bytes)
{
	return range_fits(offset_bytes, LANDMARK_BYTES, src->size_bytes);
}

static uint64_t partition_landmark_offset(const struct landmarks *landmarks, size_t index)
{
	return landmarks->partition_offsets[index / NR_LANDMARKS] +
	       landmark_offset(index % NR_LANDMARKS);
}

static int hash_partitions(struct landmarks *landmarks, struct block_source *src, struct error *err)
{
	struct disk_table table;
	struct error no_table;

	landmarks->nr_partitions = disk_table_read(&table, src, &no_table) ? 0 : table.count;
	for (size_t i = 0; i < landmarks->nr_partitions; i++)
		landmarks->partition_offsets[i] = table.partitions[i].place.start_bytes;
	for (size_t i = 0; i < landmarks->nr_partitions * NR_LANDMARKS; i++) {
		const uint64_t offset_bytes = partition_landmark_offset(landmarks, i);
		uint32_t hash = 0;

		if (has_block(src, offset_bytes) && hash_block(src, offset_bytes, &hash, err))
			return -1;
		landmarks->partition_hashes[i] = hash;
	}
	return 0;
}

static int hash_source(struct landmarks *landmarks, struct block_source *src, struct error *err)
{
	size_t *count = &landmarks->count;

	for (*count = 0; *count < NR_LANDMARKS && has_block(src, landmark_offset(*count)); ++*count)
		if (hash_block(src, landmark_offset(*count), &landmarks->hashes[*count], err))
			return -1;
	return hash_partitions(landmarks, src, err);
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

/* Adds the block to @differing if @image keeps it, and has it with another hash. */
static int compare_block(struct image *image, uint64_t offset_bytes, uint64_t expected,
			 struct extent_set *differing, struct error *err)
{
	const uint64_t own_bytes =
		min_u64(image_facts(image)->size_bytes, image_facts(image)->original_bytes);
	uint32_t hash;

	if (!range_fits(offset_bytes, LANDMARK_BYTES, own_bytes) ||
	    extent_set_overlaps(image_gaps(image), offset_bytes, LANDMARK_BYTES))
		return 0;
	if (hash_block(image_source(image), offset_bytes, &hash, err))
		return -1;
	return hash == expected ? 0 : extent_set_add(differing, offset_bytes, LANDMARK_BYTES, err);
}

static int find_differing(const struct landmarks *landmarks, struct image *image,
			  struct extent_set *differing, struct error *err)
{
	for (size_t i = 0; i < landmarks->count; i++)
		if (compare_block(image, landmark_offset(i), landmarks->hashes[i], differing, err))
			return -1;
	for (size_t i = 0; i < landmarks->nr_partitions * NR_LANDMARKS; i++)
		if (compare_block(image, partition_landmark_offset(landmarks, i),
				  landmarks->partition_hashes[i], differing, err))
			return -1;
	return 0;
}

/* The device that an image was saved from differs from it in the journal's old records. */
int landmarks_compare(const struct landmarks *landmarks, struct image *image, bool *same,
		      struct error *err)
{
	struct extent_set differing = { 0 }, old_records = { 0 };
	const bool failed = find_differing(landmarks, image, &differing, err) ||
			    (differing.count && image_find_old_records(image, &old_records, err));

	*same = true;
	extent_set_for_each(e, &differing)
		for (uint64_t at = e->start_bytes; at < e->end_bytes; at += LANDMARK_BYTES)
			*same &= extent_set_overlaps(&old_records, at, LANDMARK_BYTES);
	extent_set_free(&differing);
	extent_set_free(&old_records);
	return failed ? -1 : 0;
}
