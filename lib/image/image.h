/* Reading an image at any offset: a stored one (docs/image-format.md), or a raw file or device. */
#ifndef LIB_IMAGE_IMAGE_H
#define LIB_IMAGE_IMAGE_H

#include <json.h>

#include "lib/dev/probe.h"

struct image;

enum image_kind {
	IMAGE_STORED,
	IMAGE_RAW,
	IMAGE_PLAIN_ZSTD, /* a raw image that was compressed by other means */
};

struct image_facts {
	const char *name; /* for messages */
	enum image_kind kind;
	/* What is in it. If a raw image is blank, it may be any file at all: tell the user. */
	struct probe probe;
	uint64_t size_bytes; /* of the device; unless @size_is_known, the least that it can be */
	bool size_is_known;
	/* See fit.h, which changes the name, the probe and the size. */
	uint64_t original_bytes;
	bool gpt_is_moved;
	/* Those that follow are 0 for a pipe until it has been read. */
	uint64_t file_bytes;
	/* Of a stored image: */
	uint32_t version, frame_bytes;
	uint64_t data_bytes, zero_bytes, gap_bytes;
	uint64_t digest; /* a checksum of the whole file */
};

/* Tells the kind by content, not by name. Other image formats are refused by their names. */
int image_open(struct image **out, const char *path, struct error *err);

/*
 * The same, but it also takes what can only be read from start to end: "-" for standard input, a
 * named pipe, an ordinary zstd file. These have no image_source() and serve no ranges, and a pipe
 * can be restored, compared or verified just once.
 */
int image_open_stream(struct image **out, const char *path, struct error *err);

/* @image may be NULL. */
void image_close(struct image *image);

/* As the user gave it; the name in the facts may be that of a partition. */
const char *image_file_name(const struct image *image);

bool image_is_stored(const struct image *image);

/*
 * For an image that a device is to be made from. The first refuses one that is being written, and
 * the second fails if it has been since. Restoring calls the second itself.
 */
int image_hold_still(struct image *image, struct error *err);
int image_check_still(const struct image *image, struct error *err);

/*
 * A raw image has no end mark: once its size is known, this fails if its file system or one of its
 * partitions is longer. Call it before a pipe is read, and again afterwards. See length.h too.
 */
int image_check_complete(struct image *image, struct error *err);

/* They belong to @image, and gain what a pipe reveals as it is read. */
const struct image_facts *image_facts(const struct image *image);

/* The raw device's bytes, with zeros for gaps. It belongs to @image. */
struct block_source *image_source(struct image *image);

/* The same as it is in the file, whatever fit.h has made of the image. */
struct block_source *image_whole_source(struct image *image);

/* The ranges that the file system never reads. A raw image has none. */
const struct extent_set *image_gaps(const struct image *image);

/* The same for image_whole_source(). */
const struct extent_set *image_whole_gaps(const struct image *image);

/* What was recorded on saving, or NULL for a raw image. It belongs to @image. */
struct json_object *image_provenance(const struct image *image);

#endif
