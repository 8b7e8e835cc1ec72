/* The bytes of an image's file, whether it can seek or is a pipe. */
#ifndef LIB_IMAGE_FORMAT_INPUT_H
#define LIB_IMAGE_FORMAT_INPUT_H

#include "lib/dev/device.h"

/* This much of a pipe's start is remembered, to tell what it carries. */
#define INPUT_HEAD_BYTES (2 * MIB)

struct input {
	char *name;
	struct device *device; /* NULL for a pipe */
	int pipe_fd;
	uint8_t *head;
	struct extent head_span; /* what @head holds, or will once the pipe is read that far */
	uint64_t pipe_offset_bytes;
};

/* "-" is standard input. Call input_close() whether or not this succeeds. */
int input_open(struct input *input, const char *path, bool allow_pipe, struct error *err);
void input_close(struct input *input);

/*
 * Moves a pipe's head, so that @length_bytes from @offset_bytes on can be read twice. Nothing
 * before that can be read again.
 */
int input_move_head(struct input *input, uint64_t offset_bytes, size_t length_bytes,
		    struct error *err);

/*
 * Reads until @length_bytes or the end, and says how many came. A file may be read anywhere, by
 * several threads at once. Past its head, a pipe must be read in order.
 */
int input_read_some(struct input *input, void *buf, size_t length_bytes, uint64_t offset_bytes,
		    size_t *got_bytes, struct error *err);

/* The same, but the end is an error. */
int input_read(struct input *input, void *buf, size_t length_bytes, uint64_t offset_bytes,
	       struct error *err);

#endif
