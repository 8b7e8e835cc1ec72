#include "lib/text/utf8.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/util.h"

/* The length of the character at @at, or 0 if it is malformed, overlong or a surrogate. */
static size_t decode(const uint8_t *at, uint32_t *code)
{
	static const uint32_t lowest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const size_t length = 1U + (at[0] >= 0xc0) + (at[0] >= 0xe0) + (at[0] >= 0xf0);

	*code = at[0];
	if (length == 1 || at[0] >= 0xf8)
		return at[0] < 0x80;
	*code &= 0x7fU >> length;
	for (size_t i = 1; i < length; i++) {
		if ((at[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (at[i] & 0x3fU);
	}
	if (*code < lowest[length] || *code > 0x10ffff || (*code >= 0xd800 && *code < 0xe000))
		return 0;
	return length;
}

char *utf8_clean(const char *text, bool escape_controls)
{
	char *clean = malloc(strlen(text) * 4 + 1);
	size_t used = 0;

	if (!clean)
		return NULL;
	for (const uint8_t *at = (const uint8_t *)text; *at;) {
		uint32_t code;
		const size_t length = decode(at, &code);

		if (!length ||
		    (escape_controls && (code < 0x20 || (code >= 0x7f && code < 0xa0)))) {
			used += (size_t)snprintf(clean + used, 5, "\\x%02x", *at++);
			continue;
		}
		memcpy(clean + used, at, length);
		used += length;
		at += length;
	}
	clean[used] = '\0';
	return clean;
}
