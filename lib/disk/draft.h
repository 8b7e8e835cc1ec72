/*
 * A disk's table sectors, copied to their places in a sparse file in memory. There libfdisk can
 * read and change them, whatever the source is, and cannot write to a real disk.
 */
#ifndef LIB_DISK_DRAFT_H
#define LIB_DISK_DRAFT_H

#include <libfdisk.h>

#include "lib/dev/source.h"

/* What a table may claim of a disk that is not all there. */
#define DRAFT_MAX_BYTES (UINT64_C(1) << 60)

struct draft {
	struct block_source *src;
	uint32_t sector_bytes;
	bool is_lenient; /* as Linux is: the first copy of a GPT will do, and the start of a chain
			  */
	int fd;
	struct extent_set taken;
	struct fdisk_context *fdisk; /* once it is parsed */
	char complaint[200];	     /* libfdisk's first, or empty */
};

/* Call draft_close() whether or not this succeeds. */
int draft_open(struct draft *draft, struct block_source *src, uint32_t sector_bytes,
	       struct error *err);
void draft_close(struct draft *draft);

/* Copies sectors from the source, where they must lie. */
int draft_take(struct draft *draft, uint64_t first_sector, uint64_t nr_sectors, struct error *err);

/* Has libfdisk read it anew, as a disk of @nr_sectors. */
int draft_parse(struct draft *draft, uint64_t nr_sectors, struct error *err);

/* Sets EUCLEAN, and a text that names the disk. */
int draft_damaged(const struct draft *draft, const char *detail, struct error *err);

#endif
