/* The partitions of a whole disk. */
#ifndef LIB_DISK_TABLE_H
#define LIB_DISK_TABLE_H

#include <limits.h>

#include "lib/dev/source.h"

#define DISK_MAX_PARTITIONS 128

struct disk_partition {
	uint32_t number; /* as Linux counts them */
	struct extent place;
	bool is_extended; /* it only holds the logical ones */
	char type[40];	  /* as sfdisk spells it */
	char name[112];
};

struct disk_table {
	bool is_gpt; /* or else an MBR */
	uint32_t sector_bytes;
	uint64_t least_bytes; /* the smallest disk that has room for the partitions and the table */
	/* Only of one that was read leniently: */
	uint64_t disk_bytes;	    /* of the disk that it was made for, at least */
	uint64_t records_end_bytes; /* of the last boot record that an MBR's chain names */
	bool is_beside_superblock;  /* so that it may be the one that is left over */
	size_t count;
	struct disk_partition partitions[DISK_MAX_PARTITIONS];
};

#define disk_table_for_each(p, table)                                \
	for (const struct disk_partition *(p) = (table)->partitions; \
	     (p) < (table)->partitions + (table)->count; (p)++)

/*
 * Fails with ENOENT if @src has no table; with EUCLEAN if that is damaged, or its partitions
 * overlap; and with ENOTSUP for another kind, a hybrid, or one beside a superblock.
 */
int disk_table_read(struct disk_table *table, struct block_source *src, struct error *err);

/*
 * Reads it as Linux would on a disk that is long enough: an MBR whatever lies behind it, a GPT by
 * its first copy alone, and partitions that overlap or pass the end.
 */
int disk_table_read_leniently(struct disk_table *table, struct block_source *src,
			      struct error *err);

/* Fails with EUCLEAN if @partition passes the end of @disk, which has @size_bytes. */
int disk_partition_check(const struct disk_partition *partition, const char *disk,
			 uint64_t size_bytes, struct error *err);

/* Fails, and lists those that there are, unless partition @number can hold a file system. */
const struct disk_partition *disk_table_find(const struct disk_table *table, uint32_t number,
					     const char *disk, struct error *err);

/* "gpt" or "dos", as libblkid has it. */
const char *disk_table_kind(const struct disk_table *table);

/* Such as "1, 2, 5": the numbers of those that are not extended, and have at most @most_bytes. */
struct partition_numbers {
	char text[200];
};

struct partition_numbers disk_table_numbers(const struct disk_table *table, uint64_t most_bytes);

/* For messages: "disk.img, partition 2". */
struct partition_name {
	char text[PATH_MAX];
};

struct partition_name disk_partition_name(const char *disk, uint32_t number);

/* @partition of @disk, under that name. */
int disk_partition_open(struct block_source **out, struct block_source *disk,
			const struct disk_partition *partition, struct error *err);

#endif
