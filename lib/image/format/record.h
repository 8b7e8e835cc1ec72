/*
 * Records: the skippable zstd frames in which a stored image describes itself. Each has a kind, a
 * payload and a checksum. docs/image-format.md is the specification.
 */
#ifndef LIB_IMAGE_FORMAT_RECORD_H
#define LIB_IMAGE_FORMAT_RECORD_H

#include "lib/image/format/input.h"

#define RECORD_MAGIC UINT32_C(0x184d2a5a)
#define RECORD_KIND_AT 8
#define RECORD_KIND_BYTES 8
#define RECORD_PREFIX_BYTES 16
#define RECORD_OVERHEAD_BYTES (RECORD_PREFIX_BYTES + 8)

#define RECORD_SIGNATURE "AGEKIT"
#define RECORD_HEADER RECORD_SIGNATURE "HD"
#define RECORD_GAPS RECORD_SIGNATURE "GP"
#define RECORD_CHUNK RECORD_SIGNATURE "CH"
#define RECORD_INDEX RECORD_SIGNATURE "IX"
#define RECORD_END RECORD_SIGNATURE "EN"

/* A buffer for one record at a time. All zeros is an empty one. */
struct record {
	uint8_t *bytes;
	size_t capacity;
	uint8_t *payload; /* within @bytes */
	size_t payload_bytes;
	uint64_t checksum;
};

/* Where a record stands. Its checksum depends on both, so it is valid nowhere else. */
struct record_place {
	uint64_t header_checksum; /* 0 for the header itself */
	uint64_t file_offset_bytes;
};

void record_free(struct record *record);

static inline size_t record_bytes(const struct record *record)
{
	return record->payload_bytes + RECORD_OVERHEAD_BYTES;
}

/* Makes room for a payload. The caller fills it, may shorten it, and then seals the record. */
int record_reserve(struct record *record, size_t payload_bytes, struct error *err);
void record_seal(struct record *record, const char *kind, struct record_place place);

/* Whether the RECORD_PREFIX_BYTES at @prefix start a record of this @kind. */
bool record_is(const uint8_t *prefix, const char *kind);

/* Reads the record that must be at @place, and checks its kind, length and checksum. */
int record_read(struct record *record, struct input *input, const char *kind,
		struct record_place place, size_t max_payload_bytes, struct error *err);

/* The error for any damage: sets EBADMSG and names the file, the offset and @what is wrong. */
void describe_damage(const struct input *input, uint64_t file_offset_bytes, const char *what,
		     struct error *err);
#define error_damaged(err, input, file_offset_bytes, what) \
	(describe_damage(input, file_offset_bytes, what, err), error_result())

#endif
