#include "lib/image/apply/read_back.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/array.h"
#include "lib/dev/page_cache.h"
#include "lib/extent/extent_pile.h"
#include "lib/fs/metadata.h"
#include "lib/image/chunk/ranges.h"
#include "lib/image/fit.h"

/* Ranges within both limits are read whole. Of more, about this much is read. */
struct budget {
	uint64_t bytes, nr_reads;
};

static const struct budget journal_budget = { 8 * MIB, 128 };
static const struct budget metadata_budget = { 4 * MIB, 256 };
static const struct budget rest_budget = { 2 * MIB, 128 };

/* A stream's size may be unknown, so this many chunks are sampled each time its length doubles. */
#define STREAM_CHUNKS 32
#define STREAM_SAMPLE_BYTES (64 * KIB)

static bool is_within(const struct extent_set *ranges, const struct budget *budget)
{
	return ranges->count <= budget->nr_reads && extent_set_bytes(ranges) <= budget->bytes;
}

static int add_part(struct extent_pile *chosen, const struct extent *range, uint64_t skip_bytes,
		    uint64_t most_bytes, struct error *err)
{
	return extent_pile_add(chosen, range->start_bytes + skip_bytes,
			       min_u64(most_bytes, extent_bytes(range) - skip_bytes), err);
}

/*
 * Half of the reads go evenly over the bytes. The others go to both ends of ranges of any length:
 * short ones are mostly metadata that has no fixed place, and a journal ends in its fast commits.
 */
static int choose_among(struct extent_pile *chosen, const struct extent_set *ranges,
			const struct budget *budget, struct error *err)
{
	const bool takes_all = is_within(ranges, budget);
	const uint64_t part_bytes = takes_all ? budget->bytes : budget->bytes / budget->nr_reads;
	const uint64_t nth = takes_all ? 1 : div_round_up(ranges->count, budget->nr_reads / 4);
	const uint64_t step_bytes =
		round_up_to(extent_set_bytes(ranges) / (budget->nr_reads / 2) + 1, part_bytes);
	uint64_t skip_bytes = 0;

	for (size_t i = 0; i < ranges->count; i++) {
		const struct extent *range = &ranges->extents[i];
		const uint64_t length_bytes = extent_bytes(range);

		if ((ranges->count - 1 - i) % nth == 0 &&
		    (add_part(chosen, range, 0, part_bytes, err) ||
		     add_part(chosen, range, length_bytes - min_u64(length_bytes, part_bytes),
			      part_bytes, err)))
			return -1;
		for (; skip_bytes < length_bytes; skip_bytes += step_bytes)
			if (add_part(chosen, range, skip_bytes, part_bytes, err))
				return -1;
		skip_bytes -= length_bytes;
	}
	return 0;
}

static int add_partition_metadata(struct fs_metadata *metadata, struct block_source *disk,
				  const struct disk_partition *partition, struct error *err)
{
	const struct extent all = { 0, extent_bytes(&partition->place) };
	const uint64_t start_bytes = partition->place.start_bytes;
	struct block_source *src = NULL;
	struct fs_metadata own = { 0 };
	struct error ignored;
	bool failed;

	if (disk_partition_open(&src, disk, partition, &ignored) == 0)
		fs_find_metadata(src, &own);
	failed = extent_set_add_moved(&metadata->journal, &own.journal, all, start_bytes, err) ||
		 extent_set_add_moved(&metadata->tables, &own.tables, all, start_bytes, err);
	fs_metadata_free(&own);
	source_close(src);
	return failed ? -1 : 0;
}

static int find_metadata(struct image *image, struct fs_metadata *metadata, struct error *err)
{
	const struct disk_table *table = image_table(image, NULL);

	if (!table)
		fs_find_metadata(image_source(image), metadata);
	for (size_t i = 0; table && i < table->count; i++)
		if (add_partition_metadata(metadata, image_source(image), &table->partitions[i],
					   err))
			return -1;
	return 0;
}

/* It narrows @metadata to @ranges. */
static int choose_by_risk(struct extent_pile *chosen, const struct extent_set *ranges,
			  struct fs_metadata *metadata, struct error *err)
{
	if (extent_set_intersect(&metadata->journal, &metadata->journal, ranges, err) ||
	    extent_set_intersect(&metadata->tables, &metadata->tables, ranges, err) ||
	    choose_among(chosen, &metadata->journal, &journal_budget, err) ||
	    choose_among(chosen, &metadata->tables, &metadata_budget, err))
		return -1;
	return choose_among(chosen, ranges, &rest_budget, err);
}

/* Most of a whole image may be zeros, so its data gets a sample of its own. */
static int choose(struct extent_set *spots, struct image *image, const struct extent_set *written,
		  bool is_whole, struct error *err)
{
	struct fs_metadata metadata = { 0 };
	struct extent_pile chosen = { 0 };
	struct extent_set data = { 0 };
	bool failed;

	if (is_within(written, &metadata_budget))
		return extent_set_copy(spots, written, err);
	failed = find_metadata(image, &metadata, err) ||
		 choose_by_risk(&chosen, written, &metadata, err) ||
		 (is_whole && (source_populated(image_source(image), &data, err) ||
			       extent_set_intersect(&data, &data, written, err) ||
			       choose_by_risk(&chosen, &data, &metadata, err))) ||
		 extent_pile_drain(&chosen, spots, err);
	extent_set_free(&data);
	extent_pile_free(&chosen);
	fs_metadata_free(&metadata);
	return failed ? -1 : 0;
}

static int sample_start(struct stream_sample *sample, const struct chunk *content,
			struct extent range, struct error *err)
{
	range.end_bytes = min_u64(min_u64(range.end_bytes, range.start_bytes + STREAM_SAMPLE_BYTES),
				  chunk_boundary_after(range.start_bytes));
	if (array_reserve(sample->ranges, sample->capacity, sample->count + 1, err))
		return -1;
	sample->ranges[sample->count++] =
		(struct sampled_range){ range, XXH3_64bits(chunk_bytes(content, range),
							   extent_bytes(&range)) };
	return 0;
}

int stream_sample_add(struct stream_sample *sample, const struct patch *patch, struct error *err)
{
	const struct chunk *content = &patch->content;
	const uint64_t index = content->span.start_bytes / CHUNK_BYTES;
	const uint64_t nth = UINT64_C(1) << log2_floor(max_u64(index / STREAM_CHUNKS, 1));

	if (index % nth)
		return 0;
	if (sample_start(sample, content, patch->wanted.extents[0], err))
		return -1;
	return content->data.count ?
		       sample_start(sample, content, content->data.extents[content->data.count - 1],
				    err) :
		       0;
}

void stream_sample_free(struct stream_sample *sample)
{
	free(sample->ranges);
	*sample = (struct stream_sample){ 0 };
}

static int compare_sample(const struct stream_sample *sample, const struct device *dev,
			  struct extent_set *differing, struct error *err)
{
	uint8_t *buf = device_buffer(STREAM_SAMPLE_BYTES);
	int ret = buf ? 0 : error_no_memory(err);

	for (size_t i = 0; i < sample->count && !ret; i++) {
		const struct extent range = sample->ranges[i].range;

		ret = device_read(dev, buf, extent_bytes(&range), range.start_bytes, err);
		if (!ret && XXH3_64bits(buf, extent_bytes(&range)) != sample->ranges[i].checksum)
			ret = extent_set_add(differing, range.start_bytes, extent_bytes(&range),
					     err);
	}
	free(buf);
	return ret;
}

static int compare_choice(struct image *image, const struct device *dev,
			  const struct extent_set *written, bool is_whole,
			  const struct restore_options *options, struct extent_set *differing,
			  struct error *err)
{
	struct restore_options quiet = *options;
	struct extent_set spots = { 0 };
	bool failed;

	quiet.progress = NULL;
	failed = choose(&spots, image, written, is_whole, err) ||
		 image_compare_cached(image, dev, &spots, &quiet, differing, err);
	extent_set_free(&spots);
	return failed ? -1 : 0;
}

int read_back(struct image *image, const struct device *dev, const struct extent_set *ranges,
	      const struct restore_options *options, const struct stream_sample *sample,
	      struct error *err)
{
	struct extent_set all = { 0 }, differing = { 0 };
	const struct extent_set *written = ranges ? ranges : &all;
	int ret = ranges ? 0 : image_add_extents(image, &all, err);

	if (!ret && dev->may_hold_back_writes)
		ret = page_cache_write_through(dev, written, err);
	if (!ret && written->count) {
		page_cache_drop_beneath(dev);
		ret = image_source(image) ? compare_choice(image, dev, written, !ranges, options,
							   &differing, err) :
					    compare_sample(sample, dev, &differing, err);
	}
	if (!ret && differing.count)
		ret = image_check_still(image, err) ?
			      -1 :
			      error_set(
				      err, EBADMSG,
				      "%s: loses writes: what was written at byte %" PRIu64
				      " and flushed does not read back; see that nothing else writes to it, and check the drive",
				      dev->path, differing.extents[0].start_bytes);
	extent_set_free(&differing);
	extent_set_free(&all);
	return ret;
}
