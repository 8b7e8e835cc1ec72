/* The boot records of an MBR's logical partitions, kept as a disk passes by in a pipe. */
#ifndef LIB_DISK_BOOT_RECORDS_H
#define LIB_DISK_BOOT_RECORDS_H

#include "lib/dev/source.h"

/* All zeros is none. */
struct boot_records {
	struct boot_chain *chains;
};

/*
 * Takes those in @buf, which holds @range of the disk. Ranges ascend, and start at multiples of
 * 4 KiB; one that starts at 0 begins anew. A link that leads backwards ends its chain.
 */
int boot_records_note(struct boot_records *records, const uint8_t *buf, struct extent range,
		      struct error *err);

/* Puts those that lie in @range at their places in @buf. */
void boot_records_copy(const struct boot_records *records, uint8_t *buf, struct extent range);

void boot_records_free(struct boot_records *records);

#endif
