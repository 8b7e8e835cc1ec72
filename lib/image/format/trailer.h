/*
 * The two records that close a stored image: the index of its chunks, and the end record. The index
 * has a bounded size however large the image is, since it lists only every so many chunks.
 */
#ifndef LIB_IMAGE_FORMAT_TRAILER_H
#define LIB_IMAGE_FORMAT_TRAILER_H

#include "lib/image/format/frame_list.h"

#define INDEX_MAX_ENTRIES (UINT32_C(1) << 18)

/* All zeros is an empty one. */
struct trailer {
	struct chunk_place *index;
	size_t nr_entries;
	size_t capacity;
	uint64_t data_bytes; /* in data frames, gaps not counted */
	uint64_t digest;     /* of the whole image */
	/* While it is built up: */
	uint64_t nr_chunks;
	uint64_t stride; /* the index lists each chunk whose number is a multiple of this */
};

void trailer_free(struct trailer *trailer);

/* Whoever writes or reads all the chunks in order builds the trailer that must follow them. */
void trailer_start(struct trailer *trailer, const struct header *header);
int trailer_add_chunk(struct trailer *trailer, const struct header *header,
		      const struct frame_list *map, const struct record *record,
		      uint64_t file_offset_bytes, struct error *err);

/* Writes what was built, and moves *@file_offset_bytes past it. */
int trailer_write(const struct trailer *trailer, const struct header *header, int fd,
		  const char *name, uint64_t *file_offset_bytes, struct error *err);

/* Checks that what was built is at *@file_offset_bytes, moves that past it, and finds no more. */
int trailer_check(const struct trailer *trailer, const struct header *header, struct input *input,
		  uint64_t *file_offset_bytes, struct error *err);

/* Reads the trailer from the end of a file. */
int trailer_read(struct trailer *trailer, const struct header *header, struct input *input,
		 struct error *err);

/* Whether a file ends as a stored image does, whatever has become of its start. */
bool trailer_is_present(struct input *input);

/* The last listed chunk that starts at or before @offset_bytes. */
struct chunk_place trailer_find(const struct trailer *trailer, uint64_t offset_bytes);

#endif
