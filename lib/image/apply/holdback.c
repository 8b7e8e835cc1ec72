#include "lib/image/apply/holdback.h"

#include <stdlib.h>

#include "lib/dev/partitions.h"
#include "lib/image/chunk/ranges.h"
#include "lib/image/fit.h"

/* Nearly every signature, F2FS's second superblock and GPT's backup too, is this near an end. */
#define EDGE_BYTES MIB
/* Every superblock and partition table that the kernel goes by starts within this. */
#define START_BYTES (68 * KIB)
#define BTRFS_SUPERBLOCK_BYTES (4 * KIB)

static const uint64_t btrfs_mirrors[] = { 64 * MIB, 256 * GIB };

/*
 * The start of the device goes in from back to front, cut here, so that whichever superblock it
 * has (Btrfs's at 64 KiB, F2FS's second at 4 KiB, the others before that) follows all it refers to.
 */
static const uint64_t commit_cuts[] = { START_BYTES, 8 * KIB, 4 * KIB, 0 };

/* It stands at offset 0 meanwhile, so that the next restore knows that the target is ours. */
static const char marker[] = "agekit: this restore is incomplete; run it again\n";

/* Of a device or a partition, which may go on beyond @place unless it @is_whole. */
static int add_places(struct extent_set *places, struct extent place, bool is_whole,
		      struct error *err)
{
	const uint64_t size_bytes = is_whole ? extent_bytes(&place) : UINT64_MAX;
	const uint64_t tail =
		round_down_to(size_bytes - min_u64(size_bytes, EDGE_BYTES), PATCH_BLOCK_BYTES);

	if (extent_set_add(places, place.start_bytes, min_u64(EDGE_BYTES, size_bytes), err))
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(btrfs_mirrors); i++)
		if (btrfs_mirrors[i] < tail &&
		    extent_set_add(places, place.start_bytes + btrfs_mirrors[i],
				   BTRFS_SUPERBLOCK_BYTES, err))
			return -1;
	return is_whole ? extent_set_add(places, place.start_bytes + tail, size_bytes - tail, err) :
			  0;
}

static int choose_places(struct extent_set *places, const struct image *image, struct error *err)
{
	const struct image_facts *facts = image_facts(image);
	const struct disk_table *table = image_table(image, NULL);
	struct extent_set own = { 0 };
	bool failed = add_places(places, (struct extent){ 0, facts->size_bytes },
				 facts->size_is_known, err);

	for (size_t i = 0; table && i < table->count && !failed; i++)
		failed = add_places(places, table->partitions[i].place, true, err);
	if (!failed && facts->size_is_known)
		failed = image_add_extents(image, &own, err) ||
			 extent_set_intersect(places, places, &own, err);
	extent_set_free(&own);
	return failed ? -1 : 0;
}

static int wipe(const struct holdback *holdback, const struct device *dev, bool every_signature,
		struct error *err)
{
	const uint64_t end = min_u64(dev->size_bytes, extent_set_end(&holdback->places));
	const struct extent after_marker = { min_u64(sizeof(marker), end), end };
	struct error ignored;

	if (device_write(dev, marker, after_marker.start_bytes, 0, err) ||
	    (every_signature && probe_wipe(dev, err)))
		return -1;
	extent_set_for_each(place, &holdback->places) {
		const struct extent part = extent_overlap(*place, after_marker);

		if (part.start_bytes < part.end_bytes &&
		    device_zero(dev, part.start_bytes, extent_bytes(&part), err))
			return -1;
	}
	if (device_flush(dev, err))
		return -1;
	/*
	 * The kernel's partitions of a disk outlive its table, and would lead to half-written file
	 * systems. One that is open stays; that matters only if it is still wrong at the end.
	 */
	partitions_refresh(dev, &ignored);
	return 0;
}

static int begin(struct holdback *holdback, const struct device *dev, bool every_signature,
		 struct error *err)
{
	holdback->bytes = device_buffer(extent_set_bytes(&holdback->places));
	if (!holdback->bytes)
		return error_no_memory(err);
	memset(holdback->bytes, 0, extent_set_bytes(&holdback->places));
	holdback->wiped = wipe(holdback, dev, every_signature, err) == 0;
	return holdback->wiped ? 0 : -1;
}

int holdback_begin(struct holdback *holdback, const struct device *dev, const struct image *image,
		   struct error *err)
{
	if (choose_places(&holdback->places, image, err))
		return -1;
	return begin(holdback, dev, true, err);
}

int holdback_begin_start(struct holdback *holdback, const struct device *dev, uint64_t size_bytes,
			 struct error *err)
{
	if (extent_set_add(&holdback->places, 0, min_u64(START_BYTES, size_bytes), err))
		return -1;
	return begin(holdback, dev, false, err);
}

int holdback_take(const struct holdback *holdback, struct patch *patch, struct error *err)
{
	struct chunk *content = &patch->content;
	uint8_t *held = holdback->bytes;

	if (ranges_next(&holdback->places, content->span.start_bytes) >= content->span.end_bytes)
		return 0;
	extent_set_for_each(place, &holdback->places) {
		extent_set_for_each(e, &content->data) {
			const struct extent part = extent_overlap(*place, *e);

			if (part.start_bytes < part.end_bytes)
				memcpy(held + (part.start_bytes - place->start_bytes),
				       chunk_at(content, part.start_bytes), extent_bytes(&part));
		}
		held += extent_bytes(place);
	}
	if (extent_set_subtract(&content->data, &content->data, &holdback->places, err))
		return -1;
	return extent_set_subtract(&patch->wanted, &patch->wanted, &holdback->places, err);
}

/* Writes what waited for @range. The places read as zeros already, but for the marker. */
static int release(const struct holdback *holdback, const struct device *dev, struct extent range,
		   struct restore_result *result, struct error *err)
{
	const uint8_t *held = holdback->bytes;

	extent_set_for_each(place, &holdback->places) {
		const struct extent part = extent_overlap(*place, range);
		const uint8_t *bytes = held;
		uint64_t length;

		held += extent_bytes(place);
		if (part.start_bytes >= part.end_bytes)
			continue;
		bytes += part.start_bytes - place->start_bytes;
		length = extent_bytes(&part);
		if (part.start_bytes && is_all_zero(bytes, length)) {
			result->zeroed_bytes += length;
			continue;
		}
		if (device_write(dev, bytes, length, part.start_bytes, err))
			return -1;
		result->written_bytes += length;
	}
	return 0;
}

int holdback_commit(struct holdback *holdback, const struct device *dev, uint64_t size_bytes,
		    struct restore_result *result, struct error *err)
{
	uint64_t end = size_bytes;

	for (size_t i = 0; i < ARRAY_SIZE(commit_cuts); i++) {
		const struct extent range = { min_u64(commit_cuts[i], end), end };

		if (device_flush(dev, err) || release(holdback, dev, range, result, err))
			return -1;
		end = range.start_bytes;
	}
	return device_flush(dev, err);
}

void holdback_retract(const struct holdback *holdback, const struct device *dev)
{
	struct error ignored;

	if (holdback->wiped)
		wipe(holdback, dev, false, &ignored);
}

void holdback_free(struct holdback *holdback)
{
	extent_set_free(&holdback->places);
	free(holdback->bytes);
	holdback->bytes = NULL;
}

bool holdback_was_interrupted(const struct device *dev)
{
	char start[sizeof(marker)];
	struct error ignored;
	struct probe probe;

	/* Not every mkfs clears the first sector, so the marker alone proves nothing. */
	return device_read(dev, start, sizeof(start), 0, &ignored) == 0 &&
	       memcmp(start, marker, sizeof(marker)) == 0 &&
	       probe_device(dev, &probe, &ignored) == 0 && probe_is_blank(&probe);
}
