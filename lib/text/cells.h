/* Putting anybody's text into a table for another program, so that it stays text. */
#ifndef LIB_TEXT_CELLS_H
#define LIB_TEXT_CELLS_H

#include <stdio.h>

/* For both, @text has been through utf8_clean() with its controls escaped. */

/* Quoted, and with a ' before what a spreadsheet would take for a formula. */
void csv_write_text(FILE *stream, const char *text);

/* With a backslash before whatever could end the cell, or start a link, a tag or an emphasis. */
void markdown_write_text(FILE *stream, const char *text);

/* A plain number, and nothing for NAN. */
void csv_write_number(FILE *stream, double value);

#endif
