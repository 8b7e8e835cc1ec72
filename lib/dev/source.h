/* The block source seam: the bytes at an offset, from a raw file or device, or a stored image. */
#ifndef LIB_DEV_SOURCE_H
#define LIB_DEV_SOURCE_H

#include "lib/dev/device.h"

struct block_source;

struct block_source_ops {
	/* Thread-safe. The range is within the source. */
	int (*read)(struct block_source *src, void *buf, size_t length_bytes, uint64_t offset_bytes,
		    struct error *err);
	/* Adds the ranges outside which every byte is zero. */
	int (*populated)(struct block_source *src, struct extent_set *ranges, struct error *err);
	void (*close)(struct block_source *src);
	/* See source_next_data(). May be NULL. */
	uint64_t (*next_data)(struct block_source *src, uint64_t offset_bytes);
};

/* An implementation embeds this. */
struct block_source {
	const struct block_source_ops *ops;
	const char *name;
	uint64_t size_bytes;
	const struct device *device; /* the raw file or device, or NULL if there is none */
};

/* Opens a raw file or device for reading. */
int source_open_raw(struct block_source **out, const char *path, struct error *err);

/* Reads through @dev, which stays the caller's and must outlive the source. */
int source_from_device(struct block_source **out, const struct device *dev, struct error *err);

/* A range that reaches past the end is an error (ERANGE), so on-disk offsets need no check. */
int source_read(struct block_source *src, void *buf, size_t length_bytes, uint64_t offset_bytes,
		struct error *err);
int source_populated(struct block_source *src, struct extent_set *ranges, struct error *err);

/* How far the zeros from @offset_bytes on reach at least, by a quick look. */
uint64_t source_next_data(struct block_source *src, uint64_t offset_bytes);

/* @src may be NULL. */
void source_close(struct block_source *src);

#endif
