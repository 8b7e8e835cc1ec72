/* Putting anybody's text into HTML or SVG so that it stays text. */
#ifndef FRAGSTAT_REPORT_MARKUP_H
#define FRAGSTAT_REPORT_MARKUP_H

#include <stdio.h>

/* Safe between tags and in a quoted attribute. What XML forbids is spelled out. */
void markup_text(FILE *stream, const char *text);

/* The same, cut in the middle to about @max_columns letters. */
void markup_clipped(FILE *stream, const char *text, size_t max_columns);

/* Roughly how many letters wide @text is. */
size_t markup_columns(const char *text);

/* A data: URL that holds @text, safe in an attribute within double quotes. */
void markup_data_url(FILE *stream, const char *media_type, const char *text);

#endif
