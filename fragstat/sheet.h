/* A table of text and numbers, built once and then written for a terminal, as CSV or as HTML. */
#ifndef FRAGSTAT_SHEET_H
#define FRAGSTAT_SHEET_H

#include <stdio.h>

#include "fragstat/quantity.h"

#define SHEET_MAX_COLUMNS 32

enum cell_kind {
	CELL_TEXT,
	CELL_QUANTITY,
	CELL_CHANGE,
	CELL_BAR, /* a share, drawn; only a terminal shows it */
};

struct sheet_column {
	const char *key;   /* its name in CSV; NULL leaves it out there */
	const char *title; /* its name for people; NULL leaves it to CSV alone */
};

struct sheet_cell {
	enum cell_kind kind;
	enum unit unit;
	double value;
	char *text;
};

/* All zeros is an empty sheet. A failure to grow is remembered, and reported on writing. */
struct sheet {
	struct sheet_column columns[SHEET_MAX_COLUMNS];
	size_t nr_columns;
	struct sheet_cell *cells;
	size_t nr_cells;
	size_t capacity;
	bool failed;
};

/* The columns come first. Their names must outlive the sheet. */
void sheet_column(struct sheet *sheet, const char *key, const char *title);
void sheet_columns(struct sheet *sheet, const struct sheet_column *columns, size_t count);

/* Each fills the next cell, row by row. NAN is a missing value. */
void sheet_text(struct sheet *sheet, const char *text);
void sheet_quantity(struct sheet *sheet, double value, enum unit unit);
/* A quantity that a page shows as @text. */
void sheet_spelled(struct sheet *sheet, double value, const char *text);
void sheet_change(struct sheet *sheet, double change, enum unit unit);
void sheet_bar(struct sheet *sheet, double share);

size_t sheet_nr_rows(const struct sheet *sheet);
const struct sheet_cell *sheet_cell_at(const struct sheet *sheet, size_t row, size_t column);

/* A cell that holds a quantity or a change, as people read it. */
struct short_text sheet_cell_text(const struct sheet_cell *cell);

/* Prints a blank line and an aligned table to standard output; nothing if there are no rows. */
int sheet_print(const struct sheet *sheet, struct error *err);

/* Plain numbers: bytes, seconds, fractions. No text can be taken for a spreadsheet's formula. */
int sheet_write_csv(const struct sheet *sheet, FILE *stream, struct error *err);

void sheet_free(struct sheet *sheet);

#endif
