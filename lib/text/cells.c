#include "lib/text/cells.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

void csv_write_text(FILE *stream, const char *text)
{
	const char first = text[strspn(text, " ")];

	/* Always quoted: some spreadsheets split at semicolons or blanks too. */
	fputs(first && strchr("=+-@", first) ? "\"'" : "\"", stream);
	for (; *text; text++) {
		if (*text == '"')
			fputc('"', stream);
		fputc(*text, stream);
	}
	fputc('"', stream);
}

void markdown_write_text(FILE *stream, const char *text)
{
	for (const char *at = text; *at; at++) {
		const bool within_word = at > text && isalnum((unsigned char)at[-1]) &&
					 isalnum((unsigned char)at[1]);

		if (strchr("\\`*[]<>|&~$#", *at) || (*at == '_' && !within_word))
			fputc('\\', stream);
		fputc(*at, stream);
	}
}

void csv_write_number(FILE *stream, double value)
{
	if (!isnan(value))
		fprintf(stream, value == floor(value) && fabs(value) <= 0x1p64 ? "%.0f" : "%.9g",
			value);
}
