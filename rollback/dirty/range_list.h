/*
 * A quick way through the "ranges" of a dirty set's line, for which json-c takes as long as a
 * device does to rewrite them. It knows only the spelling that recording_write() uses.
 */
#ifndef ROLLBACK_DIRTY_RANGE_LIST_H
#define ROLLBACK_DIRTY_RANGE_LIST_H

#include "lib/text/jsonio.h"

/*
 * If @line is one document that ends in such a list, and the list is not empty, returns the
 * document with an empty one, and sets *@list to its place in @line. Otherwise NULL. @line ends up
 * unchanged.
 */
struct json_object *range_list_set_apart(char *line, const char **list);

/* Reads a pair and moves *@list past it. False at the end. */
bool range_list_next(const char **list, uint64_t *offset_bytes, uint64_t *length_bytes);

#endif
