#include "lib/image/format/trailer.h"

#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/array.h"
#include "lib/base/bytes.h"
#include "lib/base/fdio.h"
#include "lib/image/chunk/ranges.h"

#define INDEX_ENTRY_BYTES 16
#define INDEX_MAX_BYTES ((size_t)INDEX_MAX_ENTRIES * INDEX_ENTRY_BYTES)

enum end_field {
	INDEX_OFFSET_AT = 0,
	DATA_BYTES_AT = 8,
	DIGEST_AT = 16,
	END_PAYLOAD_BYTES = 24,
};
#define END_BYTES (END_PAYLOAD_BYTES + RECORD_OVERHEAD_BYTES)

/* No zstd file expands more than this: a block of 128 KiB takes at least four bytes. */
#define MAX_EXPANSION (32 * KIB)

void trailer_free(struct trailer *trailer)
{
	free(trailer->index);
	*trailer = (struct trailer){ 0 };
}

void trailer_start(struct trailer *trailer, const struct header *header)
{
	*trailer = (struct trailer){ .digest = header->gaps_checksum, .stride = 1 };
}

static int add_to_index(struct trailer *trailer, struct chunk_place place, struct error *err)
{
	if (trailer->nr_chunks++ % trailer->stride)
		return 0;
	if (trailer->nr_entries == INDEX_MAX_ENTRIES) {
		trailer->stride *= 2;
		trailer->nr_entries /= 2;
		for (size_t i = 0; i < trailer->nr_entries; i++)
			trailer->index[i] = trailer->index[2 * i];
	}
	if (array_reserve(trailer->index, trailer->capacity, trailer->nr_entries + 1, err))
		return -1;
	trailer->index[trailer->nr_entries++] = place;
	return 0;
}

static uint64_t bytes_outside(const struct extent_set *set, struct extent span)
{
	uint64_t bytes = extent_bytes(&span);

	for (size_t i = extent_set_find(set, span.start_bytes);
	     i < set->count && set->extents[i].start_bytes < span.end_bytes; i++) {
		const struct extent inside = extent_overlap(set->extents[i], span);

		bytes -= extent_bytes(&inside);
	}
	return bytes;
}

int trailer_add_chunk(struct trailer *trailer, const struct header *header,
		      const struct frame_list *map, const struct record *record,
		      uint64_t file_offset_bytes, struct error *err)
{
	uint8_t checksum[8];

	put_le64(checksum, record->checksum);
	trailer->digest = XXH64(checksum, sizeof(checksum), trailer->digest);
	for (uint32_t i = 0; i < map->nr_frames; i++)
		if (!map->frames[i].is_zero)
			trailer->data_bytes += bytes_outside(&header->gaps, map->frames[i].span);
	return add_to_index(trailer,
			    (struct chunk_place){ map->span.start_bytes, file_offset_bytes }, err);
}

static int encode(const struct trailer *trailer, const struct header *header, uint64_t at,
		  struct record *index, struct record *end, struct error *err)
{
	if (record_reserve(index, trailer->nr_entries * INDEX_ENTRY_BYTES, err) ||
	    record_reserve(end, END_PAYLOAD_BYTES, err))
		return -1;
	for (size_t i = 0; i < trailer->nr_entries; i++) {
		uint8_t *entry = index->payload + i * INDEX_ENTRY_BYTES;

		put_le64(entry, trailer->index[i].offset_bytes);
		put_le64(entry + 8, trailer->index[i].file_offset_bytes);
	}
	record_seal(index, RECORD_INDEX, header_place(header, at));
	put_le64(end->payload + INDEX_OFFSET_AT, at);
	put_le64(end->payload + DATA_BYTES_AT, trailer->data_bytes);
	put_le64(end->payload + DIGEST_AT, trailer->digest);
	record_seal(end, RECORD_END, header_place(header, at + record_bytes(index)));
	return 0;
}

int trailer_write(const struct trailer *trailer, const struct header *header, int fd,
		  const char *name, uint64_t *file_offset_bytes, struct error *err)
{
	struct record index = { 0 }, end = { 0 };
	int ret = 0;

	if (encode(trailer, header, *file_offset_bytes, &index, &end, err) ||
	    fd_write(fd, name, index.bytes, record_bytes(&index), err) ||
	    fd_write(fd, name, end.bytes, record_bytes(&end), err))
		ret = -1;
	*file_offset_bytes += record_bytes(&index) + record_bytes(&end);
	record_free(&index);
	record_free(&end);
	return ret;
}

static int expect_record(const struct record *expected, const char *kind,
			 const struct header *header, struct input *input, uint64_t *at,
			 struct error *err)
{
	struct record found = { 0 };
	int ret = record_read(&found, input, kind, header_place(header, *at), INDEX_MAX_BYTES, err);

	if (!ret && found.checksum != expected->checksum)
		ret = error_damaged(err, input, *at, "its trailer does not describe its chunks");
	*at += record_bytes(&found);
	record_free(&found);
	return ret;
}

static int expect_end_of_input(struct input *input, uint64_t at, struct error *err)
{
	size_t got_bytes;
	uint8_t extra;

	if (input_read_some(input, &extra, 1, at, &got_bytes, err))
		return -1;
	return got_bytes ? error_damaged(err, input, at, "other bytes follow the image's end") : 0;
}

int trailer_check(const struct trailer *trailer, const struct header *header, struct input *input,
		  uint64_t *file_offset_bytes, struct error *err)
{
	struct record index = { 0 }, end = { 0 };
	int ret = 0;

	if (encode(trailer, header, *file_offset_bytes, &index, &end, err) ||
	    expect_record(&index, RECORD_INDEX, header, input, file_offset_bytes, err) ||
	    expect_record(&end, RECORD_END, header, input, file_offset_bytes, err) ||
	    expect_end_of_input(input, *file_offset_bytes, err))
		ret = -1;
	record_free(&index);
	record_free(&end);
	return ret;
}

bool trailer_is_present(struct input *input)
{
	uint8_t prefix[RECORD_PREFIX_BYTES];
	struct error ignored;

	return input->device && input->device->size_bytes >= END_BYTES &&
	       input_read(input, prefix, sizeof(prefix), input->device->size_bytes - END_BYTES,
			  &ignored) == 0 &&
	       record_is(prefix, RECORD_END);
}

/* The entries ascend on both sides, from the first chunk to before the index itself. */
static bool decode_index(struct trailer *trailer, const struct record *record,
			 const struct header *header, uint64_t index_offset_bytes)
{
	struct chunk_place *index = trailer->index;

	for (size_t i = 0; i < trailer->nr_entries; i++) {
		const uint8_t *entry = record->payload + i * INDEX_ENTRY_BYTES;

		index[i] = (struct chunk_place){ get_le64(entry), get_le64(entry + 8) };
		if (index[i].offset_bytes % CHUNK_BYTES ||
		    index[i].offset_bytes >= header->size_bytes ||
		    index[i].file_offset_bytes >= index_offset_bytes ||
		    (i && (index[i].offset_bytes <= index[i - 1].offset_bytes ||
			   index[i].file_offset_bytes <= index[i - 1].file_offset_bytes)))
			return false;
	}
	return trailer->nr_entries && index[0].offset_bytes == 0 &&
	       index[0].file_offset_bytes == header->end_offset_bytes;
}

static int read_index(struct trailer *trailer, struct record *record, const struct header *header,
		      struct input *input, struct extent place, struct error *err)
{
	if (record_read(record, input, RECORD_INDEX, header_place(header, place.start_bytes),
			INDEX_MAX_BYTES, err))
		return -1;
	trailer->nr_entries = record->payload_bytes / INDEX_ENTRY_BYTES;
	if (array_reserve(trailer->index, trailer->capacity, trailer->nr_entries + 1, err))
		return -1;
	if (record_bytes(record) != extent_bytes(&place) ||
	    record->payload_bytes % INDEX_ENTRY_BYTES ||
	    !decode_index(trailer, record, header, place.start_bytes))
		return error_damaged(err, input, place.start_bytes, "the index makes no sense");
	return 0;
}

static int read_records(struct trailer *trailer, struct record *record, const struct header *header,
			struct input *input, struct error *err)
{
	const uint64_t at = input->device->size_bytes - END_BYTES;
	struct extent index_place = { .end_bytes = at };

	if (record_read(record, input, RECORD_END, header_place(header, at), END_PAYLOAD_BYTES,
			err))
		return -1;
	if (record->payload_bytes != END_PAYLOAD_BYTES)
		return error_damaged(err, input, at, "the end record is incomplete");
	index_place.start_bytes = get_le64(record->payload + INDEX_OFFSET_AT);
	trailer->data_bytes = get_le64(record->payload + DATA_BYTES_AT);
	trailer->digest = get_le64(record->payload + DIGEST_AT);
	if (index_place.start_bytes >= at || header->size_bytes / MAX_EXPANSION > at ||
	    trailer->data_bytes > header->size_bytes - extent_set_bytes(&header->gaps))
		return error_damaged(err, input, at, "the end record makes no sense");
	return read_index(trailer, record, header, input, index_place, err);
}

int trailer_read(struct trailer *trailer, const struct header *header, struct input *input,
		 struct error *err)
{
	struct record record = { 0 };
	int ret;

	if (!trailer_is_present(input))
		return error_damaged(err, input, input->device->size_bytes,
				     "it has no end record, so it is cut short or has bytes added");
	ret = read_records(trailer, &record, header, input, err);
	record_free(&record);
	return ret;
}

struct chunk_place trailer_find(const struct trailer *trailer, uint64_t offset_bytes)
{
	size_t low = 0, high = trailer->nr_entries;

	while (high - low > 1) {
		const size_t middle = low + (high - low) / 2;

		if (trailer->index[middle].offset_bytes <= offset_bytes)
			low = middle;
		else
			high = middle;
	}
	return trailer->index[low];
}
