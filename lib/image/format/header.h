/* The two records that open a stored image: all that a reader needs before its first write. */
#ifndef LIB_IMAGE_FORMAT_HEADER_H
#define LIB_IMAGE_FORMAT_HEADER_H

#include <json.h>

#include "lib/image/format/record.h"

#define IMAGE_FIRST_VERSION 1U
/* A whole disk, whose partitions the provenance lists, and whose GPT adapts to the target. */
#define IMAGE_VERSION_OF_DISKS 2U
#define IMAGE_NEWEST_VERSION IMAGE_VERSION_OF_DISKS
#define IMAGE_MAX_BYTES (UINT64_C(1) << 60)
#define IMAGE_MAX_GAPS (UINT32_C(1) << 21)
#define IMAGE_MAX_PROVENANCE_BYTES (64 * KIB)
#define GAP_UNIT_BYTES UINT64_C(512)

/* All zeros is an empty one. */
struct header {
	uint32_t version;    /* 0 is written as the first */
	uint64_t size_bytes; /* of the device */
	uint32_t frame_bytes;
	struct json_object *provenance;
	struct extent_set gaps;
	/* Set by writing or reading: */
	uint64_t checksum;
	uint64_t gaps_checksum;
	uint64_t end_offset_bytes; /* in the file, where the first chunk starts */
};

void header_free(struct header *header);

/* Whether a stored image may have data frames of this size. */
bool frame_size_is_valid(uint64_t frame_bytes);

int header_write(struct header *header, int fd, const char *name, struct error *err);
int header_read(struct header *header, struct input *input, struct error *err);

/* The place of any later record. */
static inline struct record_place header_place(const struct header *header,
					       uint64_t file_offset_bytes)
{
	return (struct record_place){ header->checksum, file_offset_bytes };
}

#endif
