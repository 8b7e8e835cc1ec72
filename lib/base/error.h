/*
 * Errors as values. A function that can fail takes a struct error last, returns 0 or -1, and on
 * -1 has filled it with "object: what failed: why". Only programs print it.
 */
#ifndef LIB_BASE_ERROR_H
#define LIB_BASE_ERROR_H

#include <errno.h>

#include "lib/base/util.h"

struct error {
	int code; /* an errno value, for callers that recover from some failures */
	char text[1024];
};

void error_format(struct error *err, int code, bool add_reason, const char *fmt, ...)
	PRINTF_LIKE(4, 5);
void error_prepend(struct error *err, const char *fmt, ...) PRINTF_LIKE(2, 3);

static inline int error_result(void)
{
	return -1;
}

/* Each of these is -1. They are macros so that the compiler and the analyser know it. */

/* Sets @code and the text. */
#define error_set(err, code, ...) (error_format(err, code, false, __VA_ARGS__), error_result())
/* Sets the text, followed by ": " and the meaning of errno. No argument may change errno. */
#define error_errno(err, ...) (error_format(err, errno, true, __VA_ARGS__), error_result())
/* Puts context and ": " before the text of an error that is already set. */
#define error_wrap(err, ...) (error_prepend(err, __VA_ARGS__), error_result())
#define error_no_memory(err) error_set(err, ENOMEM, "out of memory")

#endif
