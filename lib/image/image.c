#include "lib/image/image.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/fs/fs.h"
#include "lib/fs/needs.h"
#include "lib/image/disk_record.h"
#include "lib/image/opened.h"
#include "lib/image/read/frame_cache.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/provenance.h"
#include "lib/image/read/sniff.h"
#include "lib/image/read/stored_source.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

/* More than the first chunk can take up in a stored image, with all that is read ahead of it. */
#define FIRST_CHUNK_REACH_BYTES (4 * MIB)

static void note_trailer(struct image *image)
{
	struct image_facts *facts = &image->facts;

	facts->data_bytes = image->stored.trailer.data_bytes;
	facts->zero_bytes = image->stored.header.size_bytes - facts->gap_bytes - facts->data_bytes;
	facts->digest = image->stored.trailer.digest;
}

static int open_stored(struct image *image, struct error *err)
{
	struct stored *stored = &image->stored;
	struct image_facts *facts = &image->facts;

	stored->input = &image->input;
	if (header_read(&stored->header, stored->input, err))
		return -1;
	provenance_to_probe(stored->header.provenance, &facts->probe);
	facts->size_bytes = stored->header.size_bytes;
	facts->size_is_known = true;
	facts->version = stored->header.version;
	facts->frame_bytes = stored->header.frame_bytes;
	facts->gap_bytes = extent_set_bytes(&stored->header.gaps);
	if (!image->input.device)
		return 0;
	if (trailer_read(&stored->trailer, &stored->header, stored->input, err))
		return -1;
	note_trailer(image);
	return stored_source_open(&image->whole, stored, err);
}

static int open_plain(struct image *image, struct error *err)
{
	const bool compressed = image->facts.kind == IMAGE_PLAIN_ZSTD;
	struct plain *plain = &image->plain;

	if (plain_open(plain, &image->input, 0, compressed, err))
		return -1;
	if (!plain->head_bytes)
		return error_set(err, ENODATA, "%s: holds nothing", image->input.name);
	image->facts.size_bytes = plain->least_bytes;
	if (probe_source(plain_sketch(plain), &image->facts.probe, err))
		return -1;
	if (!probe_is_blank(&image->facts.probe))
		return 0;
	return sniff_check_unknown(&image->input, plain->head, plain->head_bytes, compressed, err);
}

static int open_raw(struct image *image, struct error *err)
{
	size_t head_bytes;
	uint8_t *head;
	int ret;

	image->facts.size_bytes = image->input.device->size_bytes;
	image->facts.size_is_known = true;
	if (source_from_device(&image->whole, image->input.device, err) ||
	    probe_source(image->whole, &image->facts.probe, err))
		return -1;
	if (!probe_is_blank(&image->facts.probe))
		return 0;
	head = device_buffer(INPUT_HEAD_BYTES);
	if (!head)
		return error_no_memory(err);
	ret = input_read_some(&image->input, head, INPUT_HEAD_BYTES, 0, &head_bytes, err);
	if (!ret)
		ret = sniff_check_unknown(&image->input, head, head_bytes, false, err);
	free(head);
	return ret;
}

static int open_by_kind(struct image *image, bool allow_stream, struct error *err)
{
	const struct device *file = image->input.device;

	image->facts.name = image->input.name;
	image->facts.file_bytes = file ? file->size_bytes : 0;
	if (sniff_kind(&image->input, &image->facts.kind, err))
		return -1;
	if (image->facts.kind == IMAGE_STORED)
		return open_stored(image, err);
	if (image->facts.kind == IMAGE_RAW && file)
		return open_raw(image, err);
	if (open_plain(image, err))
		return -1;
	if (allow_stream)
		return 0;
	return error_set(err, ENOTSUP,
			 "%s: is an ordinary zstd file, which has no index; convert it with:"
			 " imgstore restore FILE raw.img",
			 image->input.name);
}

static int find_table(struct image *image, struct error *err)
{
	const struct image_facts *facts = &image->facts;
	const struct json_object *record = json_member(image_provenance(image), DISK_RECORD_KEY);

	if (facts->version == IMAGE_VERSION_OF_DISKS) {
		if (disk_record_read(&image->table, record, facts->size_bytes, err))
			return error_damaged(err, &image->input, 0,
					     "the list of partitions makes no sense");
		image->has_table = true;
	} else if (!*facts->probe.partition_table) {
		error_format(&image->no_table, ENOENT, false,
			     "%s: has no partition table: it holds %s", facts->name,
			     probe_describe(&facts->probe).text);
	} else if (!image->whole) {
		error_format(&image->no_table, ESPIPE, false,
			     "%s: can only be read in order, and does not list its partitions;"
			     " restore it to a file first",
			     facts->name);
	} else {
		image->has_table =
			disk_table_read(&image->table, image->whole, &image->no_table) == 0;
	}
	return 0;
}

static int open_image(struct image **out, const char *path, bool allow_stream, struct error *err)
{
	struct image *image = calloc(1, sizeof(*image));

	if (!image)
		return error_no_memory(err);
	if (input_open(&image->input, path, allow_stream, err) ||
	    open_by_kind(image, allow_stream, err) || find_table(image, err)) {
		image_close(image);
		return -1;
	}
	image->facts.original_bytes = image->facts.size_bytes;
	*out = image;
	return 0;
}

int image_open(struct image **out, const char *path, struct error *err)
{
	return open_image(out, path, false, err);
}

int image_open_stream(struct image **out, const char *path, struct error *err)
{
	return open_image(out, path, true, err);
}

void image_close(struct image *image)
{
	if (!image)
		return;
	still_end(&image->stillness);
	frame_cache_close(image->stored.cache);
	shape_free(&image->shape);
	source_close(image->whole);
	plain_close(&image->plain);
	trailer_free(&image->stored.trailer);
	header_free(&image->stored.header);
	input_close(&image->input);
	free(image);
}

const char *image_file_name(const struct image *image)
{
	return image->input.name;
}

bool image_is_stored(const struct image *image)
{
	return image->facts.kind == IMAGE_STORED;
}

const struct stored *image_stored(const struct image *image)
{
	return image_is_stored(image) && image->whole ? &image->stored : NULL;
}

const struct device *image_device(const struct image *image)
{
	return image->input.device;
}

struct frame_cache *image_cache(const struct image *image)
{
	return image->stored.cache;
}

void image_set_cache(struct image *image, struct frame_cache *cache)
{
	frame_cache_close(image->stored.cache);
	image->stored.cache = cache;
}

const struct image_facts *image_facts(const struct image *image)
{
	return &image->facts;
}

struct block_source *image_source(struct image *image)
{
	return image->whole && is_shaped(image) ? &image->shape.source : image->whole;
}

struct block_source *image_whole_source(struct image *image)
{
	return image->whole;
}

const struct extent_set *image_gaps(const struct image *image)
{
	return is_shaped(image) ? &image->shape.gaps : &image->stored.header.gaps;
}

struct json_object *image_provenance(const struct image *image)
{
	return image->stored.header.provenance;
}

int image_hold_still(struct image *image, struct error *err)
{
	return image->input.device ? still_begin(&image->stillness, image->input.device, err) : 0;
}

int image_check_still(const struct image *image, struct error *err)
{
	return still_check(&image->stillness, err);
}

/* A stored image is a zstd file too, so in a pipe its start can be read as a plain one's is. */
static int sketch_stored(struct image *image, struct error *err)
{
	const uint64_t start_bytes = image->stored.header.end_offset_bytes;

	if (image->plain.input)
		return 0;
	if (input_move_head(&image->input, start_bytes, FIRST_CHUNK_REACH_BYTES, err) ||
	    plain_open(&image->plain, &image->input, start_bytes, true, err))
		return -1;
	image->plain.least_bytes = image->facts.original_bytes;
	return 0;
}

int image_glimpse(struct image *image, struct block_source **src, struct error *err)
{
	if (!image->whole && image_is_stored(image) && sketch_stored(image, err))
		return -1;
	*src = image->whole ? image_source(image) : plain_sketch(&image->plain);
	return 0;
}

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

int image_check_ranges(const struct image *image, const struct extent_set *ranges,
		       struct error *err)
{
	const struct image_facts *facts = &image->facts;

	if (!image->whole)
		return error_set(err, ESPIPE, "%s: can only be read whole", facts->name);
	if (extent_set_end(ranges) > facts->size_bytes)
		return error_set(err, ERANGE,
				 "%s: a range reaches to offset %" PRIu64
				 ", past its end at %" PRIu64,
				 facts->name, extent_set_end(ranges), facts->size_bytes);
	return 0;
}

static int open_feed(struct chunk_feed **feed, struct image *image, const struct extent_set *ranges,
		     enum cache_use use, struct error *err)
{
	const struct image_facts *facts = &image->facts;

	if (image_is_stored(image))
		return ranges ? feed_open_indexed(feed, &image->stored, ranges, use, err) :
				feed_open_stored(feed, &image->stored, use, err);
	if (image->whole)
		return feed_open_source(feed, image->whole, ranges, NULL, err);
	return feed_open_plain(feed, &image->plain,
			       facts->size_is_known ? facts->original_bytes : 0, err);
}

/* A walk over all of a stored image checks every byte of its file, whatever the device takes. */
static int walk_shaped(struct image *image, const struct extent_set *ranges,
		       const struct chunk_walk *walk, struct error *err)
{
	const bool reads_all =
		!ranges && (!image->whole || (image_is_stored(image) && !image->partition));
	struct extent_set needed = { 0 };
	struct chunk_feed *feed;
	const bool failed =
		shape_find_needs(&image->shape, ranges, &needed, err) ||
		open_feed(&feed, image, reads_all ? NULL : &needed, walk->cache_use, err) ||
		shape_walk_run(&image->shape, walk, feed, err);

	extent_set_free(&needed);
	return failed ? -1 : 0;
}

int image_walk_whole(struct image *image, const struct extent_set *ranges,
		     const struct chunk_walk *walk, struct error *err)
{
	struct chunk_feed *feed;

	if (open_feed(&feed, image, ranges, walk->cache_use, err))
		return -1;
	return chunk_walk_run(walk, feed, err);
}

int image_walk(struct image *image, const struct extent_set *ranges, const struct chunk_walk *walk,
	       struct error *err)
{
	struct image_facts *facts = &image->facts;

	if ((ranges && image_check_ranges(image, ranges, err)) ||
	    (is_shaped(image) ? walk_shaped : image_walk_whole)(image, ranges, walk, err))
		return -1;
	if (image->whole)
		return 0;
	if (!image->input.device)
		facts->file_bytes = image->input.pipe_offset_bytes;
	if (image_is_stored(image)) {
		note_trailer(image);
		return 0;
	}
	facts->size_bytes = facts->original_bytes = image->plain.offset_bytes;
	if (is_shaped(image))
		facts->size_bytes = min_u64(facts->size_bytes, image->shape.size_bytes);
	facts->size_is_known = true;
	return 0;
}

int image_measure(struct image *image, struct error *err)
{
	const struct chunk_walk just_read = { .nr_threads = 1 };

	if (image->facts.size_is_known || !image->input.device)
		return 0;
	return image_walk(image, NULL, &just_read, err);
}

int image_check_complete(struct image *image, struct error *err)
{
	if (image_is_stored(image) || !image->facts.size_is_known)
		return 0;
	return fs_check_length(image->whole ? image_source(image) : plain_sketch(&image->plain),
			       err);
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
