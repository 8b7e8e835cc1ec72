/* Telling by its content how to read what a path names: as a target, as JSON or as pasted text. */
#ifndef LIB_MEASURE_SNIFF_H
#define LIB_MEASURE_SNIFF_H

#include "lib/text/reader.h"

/* Whether @path is text, and not a target to measure. Pipes and "-" are. */
bool sniff_is_text(const char *path);

/* Returns 1 if @reader starts as other text than JSON, 0 if not or if it is empty, or -1. */
int sniff_is_pasted(struct text_reader *reader, struct error *err);

#endif
