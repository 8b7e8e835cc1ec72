/* What the BPF program and its loader agree on. Both compile this, so it needs no C library. */
#ifndef ROLLBACK_BPF_LAYOUT_H
#define ROLLBACK_BPF_LAYOUT_H

#include <linux/types.h>

/* A bit stands for a block of 4 KiB, counted from the device's first sector. */
#define MARK_SECTORS 8U
#define MARK_WORD_BITS 64U
/* A longer write is sent as a range, which costs less than its bits would. */
#define MARK_MOST_WORDS 16U
#define MARK_MOST_PATHS 32U

/* Fixed before the program is loaded. Sectors are the whole disk's, and numbers the kernel's. */
struct mark_settings {
	__u64 first_sector, end_sector;			/* the device */
	__u64 counted_first_sector, counted_end_sector; /* what the kernel's count covers */
	__u32 disk;
	/* The bitmap has this many words for blocks, and then a bit for each of those words. */
	__u32 nr_words;
	__u32 nr_paths;
	__u32 padding; /* so that a 32-bit host agrees on the size */
	__u32 paths[MARK_MOST_PATHS];
};

/* Each processor has its own. They only grow. */
struct mark_counts {
	__u64 queued_sectors, refused_sectors;
	__u64 nr_lost;	/* writes that are neither in the bitmap nor in the ring */
	__u64 nr_empty; /* writes of no data, to the whole disk */
};

/* A record of the ring: a write that the bitmap cannot show exactly, from the device's start. */
struct mark_range {
	__u64 first_sector, end_sector;
};

#endif
