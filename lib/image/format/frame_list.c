#include "lib/image/format/frame_list.h"

#include <zstd.h>

#include "lib/base/bytes.h"
#include "lib/image/format/zero_frame.h"

/* The payload is the chunk's offset on the device, and then an entry for each frame. */
#define ENTRIES_AT 8
enum entry_field {
	CONTENT_BYTES_AT = 0,
	STORED_BYTES_AT = 4, /* 0 marks a zero frame */
	CHECKSUM_AT = 8,
	ENTRY_BYTES = 16,
};

void frame_list_start(struct frame_list *map, uint64_t offset_bytes)
{
	map->span = (struct extent){ offset_bytes, offset_bytes };
	map->body_bytes = 0;
	map->nr_frames = 0;
}

void frame_list_add_data(struct frame_list *map, uint32_t content_bytes, uint32_t stored_bytes,
			 uint64_t checksum)
{
	map->frames[map->nr_frames++] = (struct frame){
		.span = { map->span.end_bytes, map->span.end_bytes + content_bytes },
		.body_offset_bytes = map->body_bytes,
		.stored_bytes = stored_bytes,
		.checksum = checksum,
	};
	map->span.end_bytes += content_bytes;
	map->body_bytes += stored_bytes;
}

void frame_list_add_zeros(struct frame_list *map, uint32_t content_bytes)
{
	frame_list_add_data(map, content_bytes, zero_frame_bytes(content_bytes), 0);
	map->frames[map->nr_frames - 1].is_zero = true;
}

int frame_list_encode(const struct frame_list *map, struct record *record, struct error *err)
{
	if (record_reserve(record, ENTRIES_AT + (size_t)map->nr_frames * ENTRY_BYTES, err))
		return -1;
	put_le64(record->payload, map->span.start_bytes);
	for (size_t i = 0; i < map->nr_frames; i++) {
		const struct frame *frame = &map->frames[i];
		uint8_t *entry = record->payload + ENTRIES_AT + i * ENTRY_BYTES;

		put_le32(entry + CONTENT_BYTES_AT, (uint32_t)extent_bytes(&frame->span));
		put_le32(entry + STORED_BYTES_AT, frame->is_zero ? 0 : frame->stored_bytes);
		put_le64(entry + CHECKSUM_AT, frame->checksum);
	}
	return 0;
}

/* Whether a piece of the device may end here: on a multiple of @unit_bytes, or at the end. */
static bool may_end_at(const struct header *header, uint64_t end_bytes, uint64_t unit_bytes)
{
	return end_bytes == header->size_bytes ||
	       (end_bytes < header->size_bytes && end_bytes % unit_bytes == 0);
}

static bool decode_entry(struct frame_list *map, const uint8_t *entry, const struct header *header)
{
	const uint32_t content_bytes = get_le32(entry + CONTENT_BYTES_AT);
	const uint32_t stored_bytes = get_le32(entry + STORED_BYTES_AT);
	const uint64_t checksum = get_le64(entry + CHECKSUM_AT);

	if (!content_bytes ||
	    content_bytes > (stored_bytes ? header->frame_bytes : MAX_ZERO_CHUNK_BYTES) ||
	    stored_bytes > max_stored_bytes(content_bytes) || (!stored_bytes && checksum) ||
	    !may_end_at(header, map->span.end_bytes + content_bytes, header->frame_bytes))
		return false;
	if (stored_bytes)
		frame_list_add_data(map, content_bytes, stored_bytes, checksum);
	else
		frame_list_add_zeros(map, content_bytes);
	return true;
}

static bool decode(struct frame_list *map, const struct record *record, const struct header *header)
{
	if (record->payload_bytes < ENTRIES_AT + ENTRY_BYTES ||
	    (record->payload_bytes - ENTRIES_AT) % ENTRY_BYTES ||
	    get_le64(record->payload) != map->span.start_bytes)
		return false;
	for (size_t at = ENTRIES_AT; at < record->payload_bytes; at += ENTRY_BYTES)
		if (!decode_entry(map, record->payload + at, header))
			return false;
	/* Only a chunk of one frame, which is then a zero frame, may be longer. */
	return may_end_at(header, map->span.end_bytes, CHUNK_BYTES) &&
	       (extent_bytes(&map->span) <= CHUNK_BYTES || map->nr_frames == 1);
}

int frame_list_read(struct frame_list *map, struct record *record, struct input *input,
		    const struct header *header, struct chunk_place place, struct error *err)
{
	frame_list_start(map, place.offset_bytes);
	if (record_read(record, input, RECORD_CHUNK, header_place(header, place.file_offset_bytes),
			ENTRIES_AT + MAX_CHUNK_FRAMES * ENTRY_BYTES, err))
		return -1;
	map->body_file_offset_bytes = place.file_offset_bytes + record_bytes(record);
	if (decode(map, record, header))
		return 0;
	frame_list_start(map, place.offset_bytes);
	return error_damaged(err, input, place.file_offset_bytes,
			     "a chunk's list of frames makes no sense");
}

bool is_zstd_frame(const uint8_t *bytes, size_t length_bytes)
{
	return length_bytes >= sizeof(uint32_t) && get_le32(bytes) == ZSTD_MAGICNUMBER;
}
