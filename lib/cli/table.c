#include "lib/cli/table.h"

#include <langinfo.h>
#include <libsmartcols.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void table_init(struct table *table, const char *const *headings)
{
	*table = (struct table){ .scols = scols_new_table() };
	table->failed = !table->scols;
	for (; !table->failed && *headings; headings++) {
		const bool right = **headings == '>';

		table->failed = !scols_table_new_column(table->scols, *headings + right, 0,
							right ? SCOLS_FL_RIGHT : 0);
	}
}

void table_cell(struct table *table, const char *fmt, ...)
{
	va_list args;
	char *text;

	if (table->failed)
		return;
	if (table->next_column == 0)
		table->row = scols_table_new_line(table->scols, NULL);
	va_start(args, fmt);
	table->failed = !table->row || vasprintf(&text, fmt, args) < 0 ||
			scols_line_refer_data(table->row, table->next_column, text);
	va_end(args);
	table->next_column = (table->next_column + 1) % scols_table_get_ncols(table->scols);
}

void table_bar(struct table *table, double share)
{
	static const char *const eighths[] = { "▏", "▎", "▍", "▌", "▋", "▊", "▉", "█" };
	const bool unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
	int32_t left =
		share > 0 ? (int32_t)fmax(1, round(fmin(share, 1) * TABLE_BAR_COLUMNS * 8)) : 0;
	char bar[TABLE_BAR_COLUMNS * sizeof("█")] = "";

	for (char *end = bar; left > 0; left -= 8)
		end = stpcpy(end, unicode ? eighths[left < 8 ? left - 1 : 7] : "#");
	table_cell(table, "%s", bar);
}

int table_print(struct table *table, struct error *err)
{
	if (!table->failed) {
		scols_table_set_column_separator(table->scols, "  ");
		/* On a narrow terminal libsmartcols would otherwise fold or drop columns. */
		scols_table_set_termforce(table->scols, SCOLS_TERMFORCE_NEVER);
		table->failed = scols_print_table(table->scols) != 0;
	}
	scols_unref_table(table->scols);
	table->scols = NULL;
	return table->failed ? error_no_memory(err) : 0;
}
