#include "lib/image/image.h"

#include <stdlib.h>

#include "lib/image/disk_record.h"
#include "lib/image/opened.h"
#include "lib/image/read/frame_cache.h"
#include "lib/image/read/image_walk.h"
#include "lib/image/provenance.h"
#include "lib/image/read/sniff.h"
#include "lib/image/read/stored_source.h"
#include "lib/text/jsonio.h"

/* More than the first chunk can take up in a stored image, with all that is read ahead of it. */
#define FIRST_CHUNK_REACH_BYTES (4 * MIB)

void image_note_trailer(struct image *image)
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
	image_note_trailer(image);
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
	struct error ignored;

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
	} else if (disk_table_read(&image->table, image->whole, &image->no_table) == 0) {
		image->has_table = true;
	} else if (disk_table_read_leniently(&image->table, image->whole, &ignored) == 0) {
		error_format(&image->table_warning, 0, false,
			     "%s; going by its %s alone, as Linux does", image->no_table.text,
			     image->table.is_gpt ? "first GPT" : "MBR");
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
	extent_set_free(&image->filled_gaps);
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
	return is_shaped(image) ? &image->shape.gaps : image_whole_gaps(image);
}

const struct extent_set *image_whole_gaps(const struct image *image)
{
	return image->filled_gaps.count ? &image->filled_gaps : &image->stored.header.gaps;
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
