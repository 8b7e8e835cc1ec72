/* Where the sectors of an MBR are: the first, and the chain in an extended partition. */
#ifndef LIB_DISK_MBR_H
#define LIB_DISK_MBR_H

#include "lib/dev/mbr_fields.h"
#include "lib/disk/draft.h"

#define MBR_BYTES 512

/* The offset in @sector of the entry that stands for a GPT, or 0. */
size_t mbr_find_protective(const uint8_t *sector);

/* The number of entries in @sector that have a type. */
size_t mbr_count_entries(const uint8_t *sector);

/* Fills @draft with all of the table, and parses it. */
int mbr_draft(struct draft *draft, struct error *err);

#endif
