/* What --files measured, as the rows of a table. */
#ifndef ROLLBACK_RESULT_LAYOUTS_H
#define ROLLBACK_RESULT_LAYOUTS_H

#include "lib/text/units.h"
#include "rollback/result/result.h"

#define MAX_LAYOUT_ROWS (2 * CLI_MAX_LIST)

struct layout_row {
	const char *label;
	struct short_text cells[4]; /* when it was measured, files, extents, layout score */
};

/* Each image has a row for before its runs, and one for after its latest. Returns their number. */
size_t layout_rows_of(const struct result *result, struct layout_row rows[MAX_LAYOUT_ROWS]);

#endif
