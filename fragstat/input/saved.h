/* Reading saved JSON: one document, several one after another, a list of them, or a timeline. */
#ifndef FRAGSTAT_INPUT_SAVED_H
#define FRAGSTAT_INPUT_SAVED_H

#include "fragstat/input/input.h"
#include "lib/text/reader.h"

/* Adds an input for each result or timeline in @reader; at least one. @path must outlive them. */
int saved_read(struct inputs *inputs, struct text_reader *reader, const char *path,
	       struct error *err);

#endif
