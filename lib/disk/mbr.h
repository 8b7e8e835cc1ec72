/* Where the sectors of an MBR are: the first, and the chain in an extended partition. */
#ifndef LIB_DISK_MBR_H
#define LIB_DISK_MBR_H

#include "lib/dev/mbr_fields.h"
#include "lib/disk/draft.h"

#define MBR_BYTES 512
/* libfdisk follows fewer than this. */
#define MBR_MAX_LINKS 255

/* The offset in @sector of the entry that stands for a GPT, or 0. */
size_t mbr_find_protective(const uint8_t *sector);

/* The number of entries in @sector that have a type. */
size_t mbr_count_entries(const uint8_t *sector);

/* A place in the chain of boot records, in sectors. All zeros is the MBR itself. */
struct mbr_link {
	uint64_t at, base;
};

/* Moves @link on from @sector, which is the one that it names. Returns false at the chain's end. */
bool mbr_follow(struct mbr_link *link, const uint8_t *sector);

/* Fills @draft with all of the table, and parses it. @end_bytes is where its last record ends. */
int mbr_draft(struct draft *draft, uint64_t *end_bytes, struct error *err);

#endif
