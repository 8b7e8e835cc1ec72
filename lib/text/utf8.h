/* Making any bytes, such as a file name or a label, safe to show. */
#ifndef LIB_TEXT_UTF8_H
#define LIB_TEXT_UTF8_H

#include <stdbool.h>

/*
 * A copy of @text in which each byte that is not valid UTF-8 is spelled \xNN; and, if
 * @escape_controls, each byte of a control character too, so that it cannot steer a terminal.
 * The caller frees it. NULL if memory runs out.
 */
char *utf8_clean(const char *text, bool escape_controls);

#endif
