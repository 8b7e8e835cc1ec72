#include "fragstat/sheet.h"

#include <math.h>
#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/cli/table.h"
#include "lib/text/cells.h"
#include "lib/text/utf8.h"

void sheet_column(struct sheet *sheet, const char *key, const char *title)
{
	if (sheet->nr_columns == SHEET_MAX_COLUMNS)
		sheet->failed = true;
	else
		sheet->columns[sheet->nr_columns++] = (struct sheet_column){ key, title };
}

void sheet_columns(struct sheet *sheet, const struct sheet_column *columns, size_t count)
{
	for (size_t i = 0; i < count; i++)
		sheet_column(sheet, columns[i].key, columns[i].title);
}

/* Returns NULL if there is no room. */
static struct sheet_cell *add_cell(struct sheet *sheet, enum cell_kind kind, double value,
				   enum unit unit)
{
	struct error ignored;

	if (sheet->failed ||
	    array_reserve(sheet->cells, sheet->capacity, sheet->nr_cells + 1, &ignored)) {
		sheet->failed = true;
		return NULL;
	}
	sheet->cells[sheet->nr_cells] = (struct sheet_cell){ kind, unit, value, NULL };
	return &sheet->cells[sheet->nr_cells++];
}

static void set_text(struct sheet *sheet, struct sheet_cell *cell, const char *text)
{
	if (!cell)
		return;
	cell->text = utf8_clean(text, true);
	sheet->failed = !cell->text;
}

void sheet_text(struct sheet *sheet, const char *text)
{
	set_text(sheet, add_cell(sheet, CELL_TEXT, NAN, UNIT_COUNT), text);
}

void sheet_spelled(struct sheet *sheet, double value, const char *text)
{
	set_text(sheet, add_cell(sheet, CELL_QUANTITY, value, UNIT_NUMBER), text);
}

void sheet_quantity(struct sheet *sheet, double value, enum unit unit)
{
	add_cell(sheet, CELL_QUANTITY, value, unit);
}

void sheet_change(struct sheet *sheet, double change, enum unit unit)
{
	add_cell(sheet, CELL_CHANGE, change, unit);
}

void sheet_bar(struct sheet *sheet, double share)
{
	add_cell(sheet, CELL_BAR, share, UNIT_SHARE);
}

size_t sheet_nr_rows(const struct sheet *sheet)
{
	return sheet->nr_columns ? sheet->nr_cells / sheet->nr_columns : 0;
}

const struct sheet_cell *sheet_cell_at(const struct sheet *sheet, size_t row, size_t column)
{
	return &sheet->cells[row * sheet->nr_columns + column];
}

struct short_text sheet_cell_text(const struct sheet_cell *cell)
{
	return cell->kind == CELL_CHANGE ? format_change(cell->value, cell->unit) :
					   format_quantity(cell->value, cell->unit);
}

static void print_cell(struct table *table, const struct sheet_cell *cell)
{
	if (cell->kind == CELL_BAR)
		table_bar(table, cell->value);
	else if (cell->kind == CELL_TEXT)
		table_cell(table, "%s", cell->text);
	else
		table_cell(table, "%s", sheet_cell_text(cell).text);
}

int sheet_print(const struct sheet *sheet, struct error *err)
{
	const char *headings[SHEET_MAX_COLUMNS + 1] = { 0 };
	char marked[SHEET_MAX_COLUMNS][64];
	struct table table;

	if (sheet->failed)
		return error_no_memory(err);
	if (!sheet_nr_rows(sheet))
		return 0;
	for (size_t column = 0, shown = 0; column < sheet->nr_columns; column++) {
		const enum cell_kind kind = sheet->cells[column].kind;

		if (!sheet->columns[column].title)
			continue;
		snprintf(marked[column], sizeof(*marked), "%s%s",
			 kind == CELL_TEXT || kind == CELL_BAR ? "" : ">",
			 sheet->columns[column].title);
		headings[shown++] = marked[column];
	}
	putchar('\n');
	table_init(&table, headings);
	for (size_t i = 0; i < sheet->nr_cells; i++)
		if (sheet->columns[i % sheet->nr_columns].title)
			print_cell(&table, &sheet->cells[i]);
	return table_print(&table, err);
}

static void write_csv_cell(FILE *stream, const struct sheet_cell *cell)
{
	if (cell->kind == CELL_TEXT)
		csv_write_text(stream, cell->text);
	else
		csv_write_number(stream, cell->value);
}

int sheet_write_csv(const struct sheet *sheet, FILE *stream, struct error *err)
{
	if (sheet->failed)
		return error_no_memory(err);
	for (size_t line = 0; line <= sheet_nr_rows(sheet); line++) {
		const char *separator = "";

		for (size_t column = 0; column < sheet->nr_columns; column++) {
			if (!sheet->columns[column].key)
				continue;
			fputs(separator, stream);
			separator = ",";
			if (line == 0)
				fputs(sheet->columns[column].key, stream);
			else
				write_csv_cell(stream, sheet_cell_at(sheet, line - 1, column));
		}
		fputc('\n', stream);
	}
	return 0;
}

void sheet_free(struct sheet *sheet)
{
	for (size_t i = 0; i < sheet->nr_cells; i++)
		free(sheet->cells[i].text);
	free(sheet->cells);
	*sheet = (struct sheet){ 0 };
}
