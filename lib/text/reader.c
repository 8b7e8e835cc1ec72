#include "lib/text/reader.h"

#include <fcntl.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"

#define CHUNK_BYTES ((size_t)16 * 1024)

struct text_reader {
	const char *name;
	int fd; /* -1 when reading from memory */
	const char *memory;
	size_t memory_bytes;
	size_t max_line_bytes;

	bool started;
	const char *wide_encoding; /* NULL for 8-bit text */
	iconv_t converter;
	char raw[CHUNK_BYTES]; /* read, not yet decoded */
	size_t raw_bytes;
	char decoded[2 * CHUNK_BYTES];
	size_t decoded_bytes, position;

	bool after_cr;
	uint64_t number;
	char *line;
	size_t line_capacity;
	struct text_line unread; /* its text is NULL if there is none */
};

int text_open_memory(struct text_reader **out, const char *name, const void *data,
		     size_t length_bytes, size_t max_line_bytes, struct error *err)
{
	struct text_reader *reader = calloc(1, sizeof(*reader));

	if (!reader)
		return error_no_memory(err);
	reader->name = name;
	reader->fd = -1;
	reader->memory = data;
	reader->memory_bytes = length_bytes;
	reader->max_line_bytes = max_line_bytes;
	*out = reader;
	return 0;
}

int text_open(struct text_reader **out, const char *path, size_t max_line_bytes, struct error *err)
{
	const bool is_stdin = strcmp(path, "-") == 0;
	const int fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3) :
				  open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return error_errno(err, "%s: cannot open", path);
	if (text_open_memory(out, is_stdin ? "standard input" : path, NULL, 0, max_line_bytes,
			     err)) {
		close(fd);
		return -1;
	}
	(*out)->fd = fd;
	return 0;
}

void text_close(struct text_reader *reader)
{
	if (!reader)
		return;
	if (reader->wide_encoding)
		iconv_close(reader->converter);
	fd_close(&reader->fd);
	free(reader->line);
	free(reader);
}

const char *text_name(const struct text_reader *reader)
{
	return reader->name;
}

int text_blame(const struct text_reader *reader, struct error *err)
{
	return error_wrap(err, "%s:%" PRIu64, reader->name, max_u64(reader->number, 1));
}

/* By the byte-order mark or, without one, by where the first two characters have zero bytes. */
static const char *detect_wide_encoding(const char *start, size_t length)
{
	if (length >= 4 &&
	    (memcmp(start, "\xff\xfe\0\0", 4) == 0 || (start[0] && is_all_zero(start + 1, 3))))
		return "UTF-32LE";
	if (length >= 4 &&
	    (memcmp(start, "\0\0\xfe\xff", 4) == 0 || (start[3] && is_all_zero(start, 3))))
		return "UTF-32BE";
	if (length >= 2 && (memcmp(start, "\xff\xfe", 2) == 0 || (start[0] && !start[1])))
		return "UTF-16LE";
	if (length >= 2 && (memcmp(start, "\xfe\xff", 2) == 0 || (!start[0] && start[1])))
		return "UTF-16BE";
	return NULL;
}

static int read_raw(struct text_reader *reader, struct error *err)
{
	size_t got = (size_t)min_u64(CHUNK_BYTES - reader->raw_bytes, reader->memory_bytes);
	const char *encoding;

	if (reader->fd >= 0) {
		if (stop_check(err) ||
		    fd_read(reader->fd, reader->name, reader->raw + reader->raw_bytes,
			    CHUNK_BYTES - reader->raw_bytes, &got, err))
			return -1;
	} else if (got) {
		memcpy(reader->raw + reader->raw_bytes, reader->memory, got);
		reader->memory += got;
		reader->memory_bytes -= got;
	}
	reader->raw_bytes += got;
	encoding = reader->started ? NULL : detect_wide_encoding(reader->raw, reader->raw_bytes);
	reader->started = true;
	if (encoding) {
		reader->converter = iconv_open("UTF-8", encoding);
		if ((intptr_t)reader->converter == -1)
			return error_errno(err, "%s: cannot decode %s", reader->name, encoding);
		reader->wide_encoding = encoding;
	}
	return 0;
}

/* Leaves no decoded bytes only at the end of the input. */
static int refill(struct text_reader *reader, struct error *err)
{
	char *in = reader->raw, *out = reader->decoded;
	size_t room = sizeof(reader->decoded);

	if (read_raw(reader, err))
		return -1;
	reader->position = 0;
	if (!reader->wide_encoding) {
		memcpy(out, in, reader->raw_bytes);
		reader->decoded_bytes = reader->raw_bytes;
		reader->raw_bytes = 0;
		return 0;
	}
	/* What it cannot decode stays for the next call, so that the error names the right line. */
	iconv(reader->converter, &in, &reader->raw_bytes, &out, &room);
	memmove(reader->raw, in, reader->raw_bytes);
	reader->decoded_bytes = (size_t)(out - reader->decoded);
	if (reader->decoded_bytes || !reader->raw_bytes)
		return 0;
	error_set(err, EILSEQ, "is not valid %s text", reader->wide_encoding);
	return text_blame(reader, err);
}

/* Reads up to a line end or the end of the input. */
static int gather(struct text_reader *reader, size_t *length, bool *terminated, struct error *err)
{
	*length = 0;
	*terminated = false;
	if (array_reserve(reader->line, reader->line_capacity, 1, err))
		return -1;
	while (!*terminated) {
		char c;

		if (reader->position == reader->decoded_bytes && refill(reader, err))
			return -1;
		if (!reader->decoded_bytes)
			break;
		c = reader->decoded[reader->position++];
		*terminated = c == '\r' || (c == '\n' && !reader->after_cr);
		reader->after_cr = c == '\r';
		if (c == '\r' || c == '\n')
			continue;
		if (!c || *length == reader->max_line_bytes) {
			if (c)
				error_set(err, E2BIG, "line is longer than the limit of %zu bytes",
					  *length);
			else
				error_set(err, EILSEQ,
					  "has a NUL byte, so this is not a text file");
			return text_blame(reader, err);
		}
		if (array_reserve(reader->line, reader->line_capacity, *length + 2, err))
			return -1;
		reader->line[(*length)++] = c;
	}
	reader->line[*length] = '\0';
	return 0;
}

static bool is_blank(char c)
{
	/* Ctrl-Z is how DOS programs end a file. */
	return c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == '\x1a';
}

/* Drops byte-order marks and zero-width spaces, makes no-break spaces plain, and trims. */
static char *tidy(char *line)
{
	size_t used = 0;

	for (const char *at = line; *at;) {
		if ((*at & 0x80) &&
		    (strncmp(at, "\xef\xbb\xbf", 3) == 0 || strncmp(at, "\xe2\x80\x8b", 3) == 0)) {
			at += 3;
		} else if (at[0] == '\xc2' && at[1] == '\xa0') {
			line[used++] = ' ';
			at += 2;
		} else {
			line[used++] = *at++;
		}
	}
	while (used && is_blank(line[used - 1]))
		used--;
	line[used] = '\0';
	while (is_blank(*line))
		line++;
	return line;
}

void text_unread(struct text_reader *reader, const struct text_line *line)
{
	reader->unread = *line;
}

int text_next(struct text_reader *reader, struct text_line *line, struct error *err)
{
	size_t length;

	if (reader->unread.text) {
		*line = reader->unread;
		reader->unread.text = NULL;
		return 1;
	}
	do {
		line->number = ++reader->number;
		if (gather(reader, &length, &line->terminated, err))
			return -1;
		line->text = tidy(reader->line);
	} while (!*line->text && line->terminated);
	if (!length && !line->terminated)
		reader->number--;
	return *line->text != '\0';
}
