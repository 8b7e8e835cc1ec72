/*
 * The tables of a result that show and report share. Each call adds one result's rows, and the
 * columns if the sheet has none yet. A @label, unless it is NULL, fills a first column.
 */
#ifndef FRAGSTAT_TABLES_H
#define FRAGSTAT_TABLES_H

#include "fragstat/figures.h"
#include "fragstat/sheet.h"

/* The histogram of @subject, from its first bin with extents to its last. */
void table_add_bins(struct sheet *sheet, const char *label, const struct result *result,
		    enum subject subject);

void table_add_worst(struct sheet *sheet, const char *label, const struct file_summary *files);

#endif
