#include "lib/base/error.h"

#include <stdarg.h>
#include <stdio.h>

static void append(struct error *err, const char *text)
{
	const size_t used = strlen(err->text);

	snprintf(err->text + used, sizeof(err->text) - used, ": %.*s",
		 (int)(sizeof(err->text) - used), text);
}

void error_format(struct error *err, int code, bool add_reason, const char *fmt, ...)
{
	/* An argument may be the old text; and a long path must leave room for the reason. */
	char text[sizeof(err->text) - 128];
	char reason[96];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	memcpy(err->text, text, strlen(text) + 1);
	err->code = code;
	if (add_reason)
		append(err, strerror_r(code, reason, sizeof(reason)));
}

void error_prepend(struct error *err, const char *fmt, ...)
{
	const struct error inner = *err;
	va_list args;

	va_start(args, fmt);
	vsnprintf(err->text, sizeof(err->text) / 2, fmt, args);
	va_end(args);
	append(err, inner.text);
}
