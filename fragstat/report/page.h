/* The report's HTML page, built in memory along with its charts and tables as files of their own.
 */
#ifndef FRAGSTAT_REPORT_PAGE_H
#define FRAGSTAT_REPORT_PAGE_H

#include "fragstat/report/chart.h"
#include "fragstat/sheet.h"

/* A chart or a table, to be saved singly. */
struct asset {
	char name[64]; /* "free-bytes.svg" */
	bool is_chart;
	char *text;
};

/* All zeros is a closed one. The first failure is remembered, and reported by page_end(). */
struct page {
	FILE *stream;
	char *html; /* once the page has ended */
	size_t html_bytes;
	struct asset *assets;
	size_t nr_assets;
	size_t capacity;
	bool folded;
	bool failed;
	struct error err;
};

enum table_display {
	TABLE_OPEN,
	TABLE_FOLDED, /* until it is clicked */
	TABLE_LINK,   /* too long for the page: only its CSV is offered */
};

int page_begin(struct page *page, const char *title, struct error *err);

/* Every text is plain text, and is escaped. */
void page_section(struct page *page, const char *heading, const char *explanation);
void page_paragraph(struct page *page, const char *fmt, ...) PRINTF_LIKE(2, 3);
void page_warning(struct page *page, const char *subject, const char *text);

/* What comes between these two is hidden until @summary is clicked, unless that is NULL. */
void page_fold(struct page *page, const char *summary);
void page_unfold(struct page *page);

/*
 * Each releases its chart or sheet, and adds nothing for an empty one. @name is for its file:
 * unique in the page, and of letters, digits and hyphens.
 */
void page_chart(struct page *page, const char *name, struct chart *chart);
void page_table(struct page *page, const char *name, const char *caption, struct sheet *sheet,
		enum table_display display);

/* Fails the page, for a section that could not get its own memory. */
void page_out_of_memory(struct page *page);

int page_end(struct page *page, struct error *err);

void page_free(struct page *page);

#endif
