/* Tables and bars for a terminal, by libsmartcols, which also spells out control characters. */
#ifndef LIB_CLI_TABLE_H
#define LIB_CLI_TABLE_H

#include "lib/base/error.h"

#define TABLE_BAR_COLUMNS 30

/* A failure to build the table is remembered, and reported by table_print(). */
struct table {
	struct libscols_table *scols;
	struct libscols_line *row;
	size_t next_column;
	bool failed;
};

/* @headings end in NULL. A leading '>' aligns that column to the right. */
void table_init(struct table *table, const char *const *headings);

/* Fills the next cell, left to right, starting a new row when the last is full. */
void table_cell(struct table *table, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* Fills the next cell with a bar of @share of TABLE_BAR_COLUMNS; any share above 0 shows. */
void table_bar(struct table *table, double share);

/* Prints to standard output, and releases the table. */
int table_print(struct table *table, struct error *err);

#endif
