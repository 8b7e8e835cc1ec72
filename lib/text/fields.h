/* Splitting a line, in place: a row of a table, or the words of a command. */
#ifndef LIB_TEXT_FIELDS_H
#define LIB_TEXT_FIELDS_H

#include "lib/base/error.h"

/*
 * Splits a row at semicolons, bars, tabs, commas or blanks, whichever it uses. A comma separates
 * only where nothing else does, so "8 1,5" has the field "1,5" for the caller to refuse. Quotes
 * around a field, a comment from # on, and empty fields at either end are dropped, so a row of
 * bare separators has none. Stores at most @max_fields, and returns how many there are.
 */
size_t split_fields(char *line, char **fields, size_t max_fields);

/* Splits as a shell would, with its quotes and backslash, but expands nothing. */
int split_words(char *line, char **words, size_t max_words, size_t *nr_words, struct error *err);

/* @argv, which ends in NULL, as one line that a shell reads back the same; the caller frees it. */
char *join_words(const char *const *argv);

#endif
