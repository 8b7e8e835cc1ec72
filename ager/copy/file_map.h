/* What a file of the source is made of: data, holes, and unwritten, shared or compressed ranges. */
#ifndef AGER_COPY_FILE_MAP_H
#define AGER_COPY_FILE_MAP_H

#include "ager/copy/pair.h"
#include "lib/extent/extent_set.h"

/* Btrfs compresses no more than this into one extent. */
#define PACKED_MAX_BYTES (128 * KIB)

struct shared_range {
	struct extent range; /* in the file, in whole blocks */
	uint64_t address;    /* of its first byte: the same in every file that shares it */
};

/* A compressed extent of Btrfs, or the part of one that the file uses. */
struct packed_range {
	struct extent range;
	uint64_t disk_address; /* 0 if it is inline */
	uint32_t disk_bytes, unpacked_bytes;
	uint8_t algorithm; /* Btrfs's number */
};

/* All zeros is an empty one. The arrays are in the order of the file. */
struct file_map {
	uint64_t size_bytes;
	struct extent_set allocated; /* it may go on past the size, and so may the next */
	struct extent_set unwritten;
	struct extent_set data;	    /* all else reads as zeros */
	struct extent_set doubtful; /* may be in the data, yet is none where it reads as zeros */
	struct extent_set compressed;
	struct shared_range *shared;
	size_t nr_shared, shared_capacity;
	struct packed_range *packed; /* only root can learn these */
	size_t nr_packed, packed_capacity;
	bool is_inline;	   /* its data lies in the metadata */
	bool has_unplaced; /* there are unwritten ranges, but the file system does not say where */
};

/* @fd is @entry, opened, on @side. Free @map even if this fails. */
int file_map_read(struct file_map *map, const struct side *side, const struct walk_entry *entry,
		  int fd, struct error *err);

void file_map_free(struct file_map *map);

#endif
