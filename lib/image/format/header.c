#include "lib/image/format/header.h"

#include <inttypes.h>
#include <stdlib.h>
#include <zstd.h>

#include "lib/base/bytes.h"
#include "lib/base/fdio.h"
#include "lib/image/format/frame_list.h"
#include "lib/text/jsonio.h"

enum header_field {
	VERSION_AT = 0,
	FRAME_BYTES_AT = 4,
	SIZE_AT = 8,
	NR_GAPS_AT = 16,
	PROVENANCE_AT = 20,
};

/* A gap is stored as its distance from the one before, and its length. */
#define GAP_ENTRY_BYTES 16
_Static_assert(sizeof(struct extent) == GAP_ENTRY_BYTES, "gaps are decoded in place");

void header_free(struct header *header)
{
	json_object_put(header->provenance);
	extent_set_free(&header->gaps);
	*header = (struct header){ 0 };
}

bool frame_size_is_valid(uint64_t frame_bytes)
{
	return frame_bytes >= MIN_FRAME_BYTES && CHUNK_BYTES % frame_bytes == 0;
}

static int encode_header(const struct header *header, struct record *record, struct error *err)
{
	size_t length;
	const char *text = json_object_to_json_string_length(
		header->provenance, JSON_C_TO_STRING_NOSLASHESCAPE, &length);

	if (!text)
		return error_no_memory(err);
	if (length > IMAGE_MAX_PROVENANCE_BYTES)
		return error_set(err, E2BIG,
				 "the provenance takes %zu bytes; an image holds up to %" PRIu64,
				 length, IMAGE_MAX_PROVENANCE_BYTES);
	if (record_reserve(record, PROVENANCE_AT + length, err))
		return -1;
	put_le32(record->payload + VERSION_AT,
		 header->version ? header->version : IMAGE_FIRST_VERSION);
	put_le32(record->payload + FRAME_BYTES_AT, header->frame_bytes);
	put_le64(record->payload + SIZE_AT, header->size_bytes);
	put_le32(record->payload + NR_GAPS_AT, (uint32_t)header->gaps.count);
	memcpy(record->payload + PROVENANCE_AT, text, length);
	return 0;
}

static int encode_gaps(const struct extent_set *gaps, struct record *record, struct error *err)
{
	const size_t table_bytes = gaps->count * GAP_ENTRY_BYTES;
	uint64_t previous_end = 0;
	uint8_t *table;

	if (record_reserve(record, ZSTD_compressBound(table_bytes), err))
		return -1;
	table = malloc(table_bytes + 1);
	if (!table)
		return error_no_memory(err);
	for (size_t i = 0; i < gaps->count; i++) {
		put_le64(table + i * GAP_ENTRY_BYTES, gaps->extents[i].start_bytes - previous_end);
		put_le64(table + i * GAP_ENTRY_BYTES + 8, extent_bytes(&gaps->extents[i]));
		previous_end = gaps->extents[i].end_bytes;
	}
	record->payload_bytes = ZSTD_compress(record->payload, record->payload_bytes, table,
					      table_bytes, ZSTD_CLEVEL_DEFAULT);
	free(table);
	return ZSTD_isError(record->payload_bytes) ? error_no_memory(err) : 0;
}

int header_write(struct header *header, int fd, const char *name, struct error *err)
{
	struct record first = { 0 }, gaps = { 0 };
	int ret = -1;

	if (encode_header(header, &first, err) || encode_gaps(&header->gaps, &gaps, err))
		goto out;
	record_seal(&first, RECORD_HEADER, (struct record_place){ 0 });
	header->checksum = first.checksum;
	record_seal(&gaps, RECORD_GAPS, header_place(header, record_bytes(&first)));
	header->gaps_checksum = gaps.checksum;
	header->end_offset_bytes = record_bytes(&first) + record_bytes(&gaps);
	if (fd_write(fd, name, first.bytes, record_bytes(&first), err) == 0)
		ret = fd_write(fd, name, gaps.bytes, record_bytes(&gaps), err);
out:
	record_free(&first);
	record_free(&gaps);
	return ret;
}

/* Before anything else, since a later version may change all but the place of this field. */
static int check_version(struct input *input, struct error *err)
{
	uint8_t field[4];

	if (input_read(input, field, sizeof(field), RECORD_PREFIX_BYTES + VERSION_AT, err))
		return -1;
	if (get_le32(field) <= IMAGE_NEWEST_VERSION)
		return 0;
	return error_set(err, EPROTONOSUPPORT,
			 "%s: has image format version %" PRIu32 ", and this agekit reads only"
			 " up to version %u; it needs a newer agekit, or is damaged",
			 input->name, get_le32(field), IMAGE_NEWEST_VERSION);
}

static int decode_header(struct header *header, const struct record *record, uint32_t *nr_gaps,
			 const struct input *input, struct error *err)
{
	const uint8_t *payload = record->payload;

	if (record->payload_bytes < PROVENANCE_AT || !get_le32(payload + VERSION_AT))
		return error_damaged(err, input, 0, "the header is incomplete");
	header->checksum = record->checksum;
	header->version = get_le32(payload + VERSION_AT);
	header->frame_bytes = get_le32(payload + FRAME_BYTES_AT);
	header->size_bytes = get_le64(payload + SIZE_AT);
	*nr_gaps = get_le32(payload + NR_GAPS_AT);
	if (!frame_size_is_valid(header->frame_bytes))
		return error_damaged(err, input, 0, "the frame size is beyond the limits");
	if (!header->size_bytes || header->size_bytes > IMAGE_MAX_BYTES)
		return error_damaged(err, input, 0, "the device's size is beyond the limits");
	if (*nr_gaps > IMAGE_MAX_GAPS)
		return error_damaged(err, input, 0, "the number of gaps is beyond the limit");
	if (json_parse(&header->provenance, (const char *)payload + PROVENANCE_AT,
		       record->payload_bytes - PROVENANCE_AT, err) ||
	    !json_object_is_type(header->provenance, json_type_object))
		return error_damaged(err, input, 0, "the provenance is not a JSON object");
	return 0;
}

/* Turns the table as it was stored into extents, in place. */
static bool decode_gap_table(struct extent_set *gaps, uint64_t size_bytes)
{
	uint64_t end = 0;

	for (size_t i = 0; i < gaps->count; i++) {
		struct extent *gap = &gaps->extents[i];
		const uint64_t distance = le64toh(gap->start_bytes);
		const uint64_t length = le64toh(gap->end_bytes);

		if ((i && !distance) || !length || (distance | length) % GAP_UNIT_BYTES ||
		    !range_fits(distance, length, size_bytes - end))
			return false;
		*gap = (struct extent){ end + distance, end + distance + length };
		end = gap->end_bytes;
	}
	return true;
}

static int read_gaps(struct header *header, struct record *record, uint32_t nr_gaps,
		     struct input *input, struct error *err)
{
	const size_t table_bytes = (size_t)nr_gaps * GAP_ENTRY_BYTES;
	const uint64_t at = record_bytes(record);
	struct extent_set *gaps = &header->gaps;

	if (record_read(record, input, RECORD_GAPS, header_place(header, at),
			max_stored_bytes(table_bytes), err))
		return -1;
	header->gaps_checksum = record->checksum;
	header->end_offset_bytes = at + record_bytes(record);
	gaps->extents = malloc(table_bytes + 1);
	if (!gaps->extents)
		return error_no_memory(err);
	gaps->count = gaps->capacity = nr_gaps;
	if (!is_zstd_frame(record->payload, record->payload_bytes) ||
	    ZSTD_decompress(gaps->extents, table_bytes, record->payload, record->payload_bytes) !=
		    table_bytes ||
	    !decode_gap_table(gaps, header->size_bytes))
		return error_damaged(err, input, at, "the table of gaps makes no sense");
	return 0;
}

int header_read(struct header *header, struct input *input, struct error *err)
{
	struct record record = { 0 };
	uint32_t nr_gaps;
	int ret = 0;

	if (check_version(input, err) ||
	    record_read(&record, input, RECORD_HEADER, (struct record_place){ 0 },
			PROVENANCE_AT + IMAGE_MAX_PROVENANCE_BYTES, err) ||
	    decode_header(header, &record, &nr_gaps, input, err) ||
	    read_gaps(header, &record, nr_gaps, input, err))
		ret = -1;
	record_free(&record);
	return ret;
}
