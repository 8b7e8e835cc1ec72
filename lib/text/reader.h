/*
 * The one way that text files are read, so that a file as people really save it reads like a
 * clean one: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; LF, CRLF or CR; blank
 * lines; no-break and zero-width spaces. Other 8-bit text passes through unchanged.
 */
#ifndef LIB_TEXT_READER_H
#define LIB_TEXT_READER_H

#include "lib/base/error.h"

struct text_reader;

struct text_line {
	char *text; /* trimmed and never empty; the caller's to change until the next line is read
		     */
	uint64_t number;
	bool terminated; /* false for a last line that has no line end */
};

/* A line longer than @max_line_bytes is refused. The file is read in pieces; "-" is standard input.
 */
int text_open(struct text_reader **out, const char *path, size_t max_line_bytes, struct error *err);

/* The same for bytes in memory, which must outlive the reader, as must @name. */
int text_open_memory(struct text_reader **out, const char *name, const void *data,
		     size_t length_bytes, size_t max_line_bytes, struct error *err);

/* Returns 1 with the next line that is not blank, 0 at the end, or -1. */
int text_next(struct text_reader *reader, struct text_line *line, struct error *err);

/* Makes text_next() return @line, its last and still unchanged, once more. */
void text_unread(struct text_reader *reader, const struct text_line *line);

/* Puts "name:line" before the text of @err, for the last line read. Returns -1. */
int text_blame(const struct text_reader *reader, struct error *err);

const char *text_name(const struct text_reader *reader);

/* @reader may be NULL. */
void text_close(struct text_reader *reader);

#endif
