#include "rollback/undo/spot_check.h"

#include <inttypes.h>

#include "lib/image/fit.h"
#include "rollback/dirty/landmarks.h"

#define SPOT_BYTES (4 * KIB)
/* Group descriptors, bitmaps and the first inodes lie at the start. */
#define LEADING_BYTES_PER_SPOT (64 * KIB)

static int add_spot(struct extent_set *spots, uint64_t offset_bytes, struct error *err)
{
	return extent_set_add(spots, round_down_to(offset_bytes, SPOT_BYTES), SPOT_BYTES, err);
}

/* Evenly over the bytes of @among. */
static int spread(struct extent_set *spots, const struct extent_set *among, uint32_t nr_spots,
		  struct error *err)
{
	const uint64_t step_bytes = max_u64(extent_set_bytes(among) / nr_spots, SPOT_BYTES);
	uint64_t skip_bytes = step_bytes / 2;

	extent_set_for_each(extent, among) {
		for (; skip_bytes < extent_bytes(extent); skip_bytes += step_bytes)
			if (add_spot(spots, extent->start_bytes + skip_bytes, err))
				return -1;
		skip_bytes -= extent_bytes(extent);
	}
	return 0;
}

/* Finding all of an image's data takes a time that grows with it, so a quick check does without. */
static int add_data_spots(struct extent_set *spots, struct block_source *image, uint64_t end_bytes,
			  uint32_t nr_spots, struct error *err)
{
	struct extent_set data = { 0 };
	int ret = 0;

	if (nr_spots > SPOTS_QUICK)
		ret = source_populated(image, &data, err) ? -1 :
							    spread(spots, &data, nr_spots, err);
	for (uint32_t i = 0; nr_spots <= SPOTS_QUICK && i < nr_spots && !ret; i++) {
		const uint64_t from = end_bytes / nr_spots / 4 * (4 * i + 1);

		ret = add_spot(spots, source_next_data(image, from), err);
	}
	extent_set_free(&data);
	return ret;
}

/* Another run will have written near to where this one did: in the journal, say. */
static int add_neighbours(struct extent_set *spots, const struct extent_set *dirty,
			  uint32_t nr_spots, struct error *err)
{
	for (size_t i = 0; i < dirty->count; i += div_round_up(dirty->count, nr_spots)) {
		const struct extent *extent = &dirty->extents[i];

		if ((extent->start_bytes && add_spot(spots, extent->start_bytes - 1, err)) ||
		    add_spot(spots, extent->end_bytes, err))
			return -1;
	}
	return 0;
}

static int add_landmarks(struct extent_set *spots, uint64_t start_bytes, struct error *err)
{
	for (size_t i = 0; i < NR_LANDMARKS; i++)
		if (extent_set_add(spots, start_bytes + landmark_offset(i), LANDMARK_BYTES, err))
			return -1;
	return 0;
}

/* Each partition has its own superblock, and the backup GPT may be far from all else. */
static int add_disk_spots(struct extent_set *spots, const struct image *image, struct error *err)
{
	const struct disk_table *table = image_table(image, NULL);

	for (size_t i = 0; table && i < table->count; i++)
		if (add_landmarks(spots, table->partitions[i].place.start_bytes, err))
			return -1;
	return table ? add_spot(spots, image_facts(image)->size_bytes - 1, err) : 0;
}

static int choose_spots(const struct baseline *baseline, const struct extent_set *dirty,
			uint32_t nr_spots, struct extent_set *spots, struct error *err)
{
	struct image *image = baseline->image;
	struct extent_set own = { 0 };
	const bool failed =
		image_add_extents(image, &own, err) ||
		extent_set_add(spots, 0, nr_spots * LEADING_BYTES_PER_SPOT, err) ||
		add_landmarks(spots, 0, err) || add_disk_spots(spots, image, err) ||
		add_data_spots(spots, image_source(image), own.extents->end_bytes, nr_spots, err) ||
		spread(spots, &own, nr_spots, err) ||
		(dirty && (add_neighbours(spots, dirty, nr_spots, err) ||
			   extent_set_subtract(spots, spots, dirty, err))) ||
		extent_set_intersect(spots, spots, &own, err);

	extent_set_free(&own);
	return failed ? -1 : 0;
}

static int compare(const struct baseline *baseline, const struct extent_set *spots,
		   struct extent_set *differing, struct error *err)
{
	return image_compare(baseline->image, baseline->dev, spots, &baseline->options, differing,
			     err);
}

/* Tells another state from the same one with other gaps, by comparing again without them. */
static int report(const struct baseline *baseline, const struct extent_set *differing,
		  struct error *err)
{
	const struct restore_options without_gaps = { .gaps = GAPS_SKIP };
	struct extent_set kept = { 0 };
	int ret =
		image_compare(baseline->image, baseline->dev, differing, &without_gaps, &kept, err);

	if (!ret && kept.count)
		ret = error_set(err, EBADMSG, "%s differs from %s at byte %" PRIu64,
				baseline->args->device, baseline->image_name,
				kept.extents[0].start_bytes);
	extent_set_free(&kept);
	if (ret)
		return -1;
	return error_set(err, EBADMSG, "the free space of %s is not as --gaps %s leaves it",
			 baseline->args->device, gap_policy_names[baseline->options.gaps]);
}

int spot_check(const struct baseline *baseline, const struct extent_set *dirty, uint32_t nr_spots,
	       struct error *err)
{
	struct extent_set spots = { 0 }, differing = { 0 };
	int ret = 0;

	if (choose_spots(baseline, dirty, nr_spots, &spots, err) ||
	    compare(baseline, &spots, &differing, err))
		ret = -1;
	else if (differing.count)
		ret = report(baseline, &differing, err);
	extent_set_free(&spots);
	extent_set_free(&differing);
	return ret;
}

bool spots_mostly_agree(const struct baseline *baseline)
{
	struct extent_set data = { 0 }, spots = { 0 }, differing = { 0 };
	struct error err;
	const bool agree = source_populated(image_source(baseline->image), &data, &err) == 0 &&
			   spread(&spots, &data, SPOTS_THOROUGH, &err) == 0 &&
			   extent_set_intersect(&spots, &spots, &data, &err) == 0 &&
			   compare(baseline, &spots, &differing, &err) == 0 &&
			   extent_set_bytes(&differing) < extent_set_bytes(&spots) / 2;

	extent_set_free(&data);
	extent_set_free(&spots);
	extent_set_free(&differing);
	return agree;
}
