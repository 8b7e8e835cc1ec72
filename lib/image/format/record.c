#include "lib/image/format/record.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

#include "lib/base/array.h"
#include "lib/base/bytes.h"

/* zstd's length field counts what follows it. */
#define LENGTH_AT 4
#define LENGTH_EXCESS_BYTES (RECORD_OVERHEAD_BYTES - RECORD_KIND_AT)

void record_free(struct record *record)
{
	free(record->bytes);
	*record = (struct record){ 0 };
}

int record_reserve(struct record *record, size_t payload_bytes, struct error *err)
{
	if (array_reserve(record->bytes, record->capacity, payload_bytes + RECORD_OVERHEAD_BYTES,
			  err))
		return -1;
	record->payload = record->bytes + RECORD_PREFIX_BYTES;
	record->payload_bytes = payload_bytes;
	return 0;
}

static uint64_t checksum_at(const struct record *record, struct record_place place)
{
	return XXH64(record->bytes, RECORD_PREFIX_BYTES + record->payload_bytes,
		     place.header_checksum + place.file_offset_bytes);
}

void record_seal(struct record *record, const char *kind, struct record_place place)
{
	put_le32(record->bytes, RECORD_MAGIC);
	put_le32(record->bytes + LENGTH_AT,
		 (uint32_t)(record->payload_bytes + LENGTH_EXCESS_BYTES));
	memcpy(record->bytes + RECORD_KIND_AT, kind, RECORD_KIND_BYTES);
	record->checksum = checksum_at(record, place);
	put_le64(record->payload + record->payload_bytes, record->checksum);
}

bool record_is(const uint8_t *prefix, const char *kind)
{
	return get_le32(prefix) == RECORD_MAGIC &&
	       memcmp(prefix + RECORD_KIND_AT, kind, RECORD_KIND_BYTES) == 0;
}

int record_read(struct record *record, struct input *input, const char *kind,
		struct record_place place, size_t max_payload_bytes, struct error *err)
{
	const uint64_t at = place.file_offset_bytes;
	uint8_t prefix[RECORD_PREFIX_BYTES];
	uint32_t length;

	if (input_read(input, prefix, sizeof(prefix), at, err))
		return -1;
	length = get_le32(prefix + LENGTH_AT);
	if (!record_is(prefix, kind))
		return error_damaged(err, input, at, "the record that belongs here is missing");
	if (length < LENGTH_EXCESS_BYTES || length - LENGTH_EXCESS_BYTES > max_payload_bytes)
		return error_damaged(err, input, at, "a record's length is beyond the limit");
	if (record_reserve(record, length - LENGTH_EXCESS_BYTES, err) ||
	    input_read(input, record->payload, record_bytes(record) - sizeof(prefix),
		       at + sizeof(prefix), err))
		return -1;
	memcpy(record->bytes, prefix, sizeof(prefix));
	record->checksum = get_le64(record->payload + record->payload_bytes);
	if (record->checksum != checksum_at(record, place))
		return error_damaged(err, input, at, "a record fails its checksum");
	return 0;
}

void describe_damage(const struct input *input, uint64_t file_offset_bytes, const char *what,
		     struct error *err)
{
	error_format(err, EBADMSG, false, "%s: is damaged at offset %" PRIu64 ": %s", input->name,
		     file_offset_bytes, what);
}
