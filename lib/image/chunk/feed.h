/* The seam between the kinds of image and the walk: a feed yields chunks in ascending order. */
#ifndef LIB_IMAGE_CHUNK_FEED_H
#define LIB_IMAGE_CHUNK_FEED_H

#include "lib/dev/source.h"
#include "lib/image/chunk/chunk.h"

/* Each takes about 6 MiB. */
#define FEED_MAX_WORKERS 16U

struct chunk_feed;
struct plain;
struct stored;

/* What a feed does with a stored image's cache. Checks do without, to be independent of it. */
enum cache_use {
	CACHE_UNUSED,
	CACHE_USED,   /* frames come from it; those that do not are offered to it */
	CACHE_FILLED, /* the frames are read only to be offered */
};

struct chunk_feed_ops {
	/* One thread at a time: sets the span of the next chunk. Returns 1, 0 at the end, or -1. */
	int (*take)(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
		    struct error *err);
	/* On all threads at once: adds the data of the chunk that @worker took. May be NULL. */
	int (*load)(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
		    struct error *err);
	void (*close)(struct chunk_feed *feed);
};

/* An implementation embeds this. */
struct chunk_feed {
	const struct chunk_feed_ops *ops;
	uint64_t size_bytes; /* of the device; 0 if that is not known until the end */
};

/* Whatever is passed to these must outlive the feed. Chunks are right only within any @ranges. */

/* All of a stored image, checking every byte of its file. At the end it sets its trailer. */
int feed_open_stored(struct chunk_feed **out, struct stored *stored, enum cache_use use,
		     struct error *err);

/* The chunks of a stored image that @ranges touch, by its index. */
int feed_open_indexed(struct chunk_feed **out, const struct stored *stored,
		      const struct extent_set *ranges, enum cache_use use, struct error *err);

/* The chunks of @src that @ranges (NULL for all) touch, with zeros for @blanked (may be NULL). */
int feed_open_source(struct chunk_feed **out, struct block_source *src,
		     const struct extent_set *ranges, const struct extent_set *blanked,
		     struct error *err);

/* All of a raw image in a pipe, or of an ordinary zstd file. @size_bytes is 0 if unknown. */
int feed_open_plain(struct chunk_feed **out, struct plain *plain, uint64_t size_bytes,
		    struct error *err);

#endif
