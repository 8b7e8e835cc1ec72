#include "fragstat/report/markup.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "lib/text/utf8.h"

/* Characters from U+3000 on, whose UTF-8 starts with this byte or a later one, are mostly wide. */
#define FIRST_WIDE_LEAD 0xe3

/* From @text up to @end, which are both within clean UTF-8. */
static void write_escaped(FILE *stream, const char *text, const char *end)
{
	for (; text < end; text++) {
		if (strchr("<>&\"'", *text)) {
			fprintf(stream, "&#%d;", *text);
		} else if (strncmp(text, "\xef\xbf\xbe", 3) == 0 ||
			   strncmp(text, "\xef\xbf\xbf", 3) == 0) {
			/* U+FFFE and U+FFFF are valid in UTF-8, but not in XML. */
			fputs("&#xfffd;", stream);
			text += 2;
		} else {
			fputc(*text, stream);
		}
	}
}

static size_t byte_columns(char byte)
{
	const uint8_t value = (uint8_t)byte;

	if ((value & 0xc0) == 0x80)
		return 0;
	return value >= FIRST_WIDE_LEAD ? 2 : 1;
}

size_t markup_columns(const char *text)
{
	size_t columns = 0;

	for (; *text; text++)
		columns += byte_columns(*text);
	return columns;
}

/* The start of the first character that does not fit in @columns. */
static const char *skip_columns(const char *text, size_t columns)
{
	for (; *text && byte_columns(*text) <= columns; text++)
		columns -= byte_columns(*text);
	return text;
}

void markup_clipped(FILE *stream, const char *text, size_t max_columns)
{
	char *clean = utf8_clean(text, true);
	const char *rest = clean;
	size_t columns;

	if (!clean)
		return;
	columns = markup_columns(clean);
	if (columns > max_columns) {
		write_escaped(stream, clean, skip_columns(clean, max_columns / 2));
		fputs("…", stream);
		rest = skip_columns(clean, columns - max_columns / 2);
	}
	write_escaped(stream, rest, rest + strlen(rest));
	free(clean);
}

void markup_text(FILE *stream, const char *text)
{
	markup_clipped(stream, text, SIZE_MAX);
}

void markup_data_url(FILE *stream, const char *media_type, const char *text)
{
	fprintf(stream, "data:%s;charset=utf-8,", media_type);
	for (; *text; text++) {
		const uint8_t byte = (uint8_t)*text;

		if (byte < ' ' || byte > '~' || strchr("%#\"&<>", byte))
			fprintf(stream, "%%%02X", byte);
		else
			fputc(byte, stream);
	}
}
