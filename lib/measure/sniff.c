#include "lib/measure/sniff.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "lib/base/fdio.h"

#define SNIFF_BYTES 512
#define MAGIC_BYTES 8

/* Zeros do not count: UTF-16 is full of them. */
static size_t count_controls(const uint8_t *bytes, size_t length)
{
	size_t count = 0;

	for (size_t i = 0; i < length; i++)
		count += bytes[i] && bytes[i] < ' ' && !strchr("\t\n\r", bytes[i]);
	return count;
}

/*
 * Text in any Unicode encoding has few control bytes, and never four zeros in a row. An image
 * starts with zeros, a binary magic number or random bytes, of which one in nine is a control.
 */
static bool starts_as_text(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	uint8_t start[SNIFF_BYTES];
	size_t length = 0;
	struct error ignored;
	const bool readable =
		fd >= 0 && fd_read(fd, path, start, sizeof(start), &length, &ignored) == 0;

	fd_close(&fd);
	if (!readable || memmem(start, length, "\0\0\0", 4))
		return false;
	return count_controls(start, (size_t)min_u64(length, MAGIC_BYTES)) == 0 &&
	       count_controls(start, length) * 32 <= length;
}

bool sniff_is_text(const char *path)
{
	struct stat st;

	if (strcmp(path, "-") == 0)
		return true;
	if (stat(path, &st))
		return false;
	return S_ISFIFO(st.st_mode) || (S_ISREG(st.st_mode) && starts_as_text(path));
}

/* Stored, zstd, gzip and qcow2 files may have a line end before their first NUL. */
static bool starts_an_image(const char *line)
{
	static const char *const magics[] = { "Z*M\x18", "\x28\xb5\x2f\xfd", "\x1f\x8b", "QFI\xfb",
					      NULL };

	return starts_with_any(line, magics);
}

static int refuse_piped_image(struct error *err)
{
	const struct error cause = *err;

	return error_set(
		err, EILSEQ,
		"%s; an image is read out of order, so name its file, or first unpack it with: imgstore restore - raw.img",
		cause.text);
}

/* A prompt may start with a bracket too, and a bug tracker's markup with a brace. */
int sniff_is_pasted(struct text_reader *reader, struct error *err)
{
	struct text_line line;
	const int more = text_next(reader, &line, err);
	const char *inside;

	if (more > 0 && starts_an_image(line.text)) {
		error_format(err, EILSEQ, false, "%s: is not a text file", text_name(reader));
		return refuse_piped_image(err);
	}
	if (more < 0 && err->code == EILSEQ)
		return refuse_piped_image(err);
	if (more <= 0)
		return more;
	text_unread(reader, &line);
	inside = line.text + strspn(line.text, "[{ \t");
	return inside == line.text || !strchr("\"]}", *inside);
}
