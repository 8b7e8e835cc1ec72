#include "fragstat/report/page.h"

#include <stdarg.h>
#include <stdlib.h>

#include "fragstat/report/chart_svg.h"
#include "fragstat/report/markup.h"
#include "lib/base/array.h"
#include "lib/base/stop.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n"
	"<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
	"<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
	"<style>\n"
	"body { display: flex; flex-wrap: wrap; align-items: start; gap: 12px; max-width: 1144px;\n"
	"  margin: 32px auto; padding: 0 20px; background: #f6f7f9; color: " INK ";\n"
	"  font: 15px/1.45 Helvetica, Arial, sans-serif }\n"
	"body > :not(figure) { width: 100% }\n"
	"h1 { margin: 0; font-size: 28px }\n"
	"h2 { margin: 24px 0 -8px; font-size: 20px; break-after: avoid }\n"
	"p { box-sizing: border-box; margin: 0; color: " FAINT_INK "; break-after: avoid }\n"
	".statement { color: inherit; overflow-wrap: anywhere }\n"
	".warning { padding: 6px 12px; border-left: 4px solid #e69f00; background: #fff6e0;\n"
	"  color: inherit; overflow-wrap: anywhere }\n"
	"figure, .card { position: relative; box-sizing: border-box; max-width: 100%; margin: 0;\n"
	"  border: 1px solid #d8dce1; border-radius: 6px; background: #fff }\n"
	"figure { width: fit-content; break-inside: avoid }\n"
	".fold:not([open]) { width: 277px }\n"
	".fold:not([open]) > summary { padding: 0; font-size: 13px; overflow-wrap: anywhere }\n"
	".fold > figure { margin: 0 -12px; max-width: none; border: none }\n"
	"svg { display: block; max-width: 100%; height: auto }\n"
	".card { padding: 10px 12px; overflow-x: auto }\n"
	".card > :first-child { padding-right: 70px; font-size: 14px; font-weight: bold }\n"
	"a { position: absolute; top: 12px; right: 12px; color: #0072b2; font-size: 12px }\n"
	"summary { cursor: pointer }\n"
	"table { width: 100%; margin-top: 6px; border-collapse: collapse; font-size: 13px }\n"
	"th, td { padding: 3px 8px; text-align: right }\n"
	"th { border-bottom: 1px solid; color: " FAINT_INK "; vertical-align: bottom }\n"
	"td { white-space: nowrap; font-variant-numeric: tabular-nums }\n"
	".text { text-align: left; white-space: normal; overflow-wrap: break-word }\n"
	":not(.text) + .text { padding-left: 28px }\n"
	"tbody tr:nth-child(even) { background: #f6f7f9 }\n"
	"footer { margin-top: 24px; color: " FAINT_INK "; font-size: 12px }\n"
	"@media print { html { zoom: 0.6 } body { margin: 0 auto; background: none }\n"
	"  a, .link, details:not([open]) { display: none } }\n"
	"</style>\n";

static void element(const struct page *page, const char *tag, const char *text)
{
	fprintf(page->stream, "<%s>", tag);
	markup_text(page->stream, text);
	fprintf(page->stream, "</%s>\n", tag);
}

int page_begin(struct page *page, const char *title, struct error *err)
{
	*page = (struct page){ 0 };
	page->stream = open_memstream(&page->html, &page->html_bytes);
	if (!page->stream)
		return error_no_memory(err);
	fputs(head, page->stream);
	element(page, "title", title);
	fputs("</head>\n<body>\n", page->stream);
	element(page, "h1", title);
	return 0;
}

void page_section(struct page *page, const char *heading, const char *explanation)
{
	element(page, "h2", heading);
	element(page, "p", explanation);
}

void page_paragraph(struct page *page, const char *fmt, ...)
{
	char text[4096];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	fputs("<p class='statement'>", page->stream);
	markup_text(page->stream, text);
	fputs("</p>\n", page->stream);
}

void page_warning(struct page *page, const char *subject, const char *text)
{
	fputs("<p class='warning'><strong>Warning: ", page->stream);
	markup_text(page->stream, subject);
	fputs(":</strong> ", page->stream);
	markup_text(page->stream, text);
	fputs("</p>\n", page->stream);
}

void page_fold(struct page *page, const char *summary)
{
	page->folded = summary != NULL;
	if (!summary)
		return;
	fputs("<details class='card fold'>", page->stream);
	element(page, "summary", summary);
}

void page_unfold(struct page *page)
{
	if (page->folded)
		fputs("</details>\n", page->stream);
	page->folded = false;
}

void page_out_of_memory(struct page *page)
{
	if (!page->failed)
		error_no_memory(&page->err);
	page->failed = true;
}

/* Closes a stream in memory. Returns whether all that was written to it is there. */
static bool close_intact(FILE *stream)
{
	const bool intact = !ferror(stream);

	return fclose(stream) == 0 && intact;
}

/* Renders @chart or, if that is NULL, @sheet. Returns NULL once the page has failed. */
static const struct asset *add_asset(struct page *page, const char *name, const struct chart *chart,
				     const struct sheet *sheet)
{
	struct asset *asset;
	size_t length_bytes;
	FILE *stream;

	page->failed = page->failed || stop_check(&page->err) ||
		       array_reserve(page->assets, page->capacity, page->nr_assets + 1, &page->err);
	if (page->failed)
		return NULL;
	asset = &page->assets[page->nr_assets++];
	*asset = (struct asset){ .is_chart = chart != NULL };
	snprintf(asset->name, sizeof(asset->name), "%s.%s", name, chart ? "svg" : "csv");
	stream = open_memstream(&asset->text, &length_bytes);
	if (stream)
		page->failed = (chart ? chart_write_svg(chart, name, stream, &page->err) :
					sheet_write_csv(sheet, stream, &page->err)) != 0;
	if (!stream || !close_intact(stream))
		page_out_of_memory(page);
	return page->failed ? NULL : asset;
}

/* The link carries the file in itself, so the page needs no script and no neighbours. */
static void write_link(const struct page *page, const struct asset *asset)
{
	fprintf(page->stream, "<a download='%s' href=\"", asset->name);
	markup_data_url(page->stream, asset->is_chart ? "image/svg+xml" : "text/csv", asset->text);
	fprintf(page->stream, "\">Save %s</a>\n", asset->is_chart ? "SVG" : "CSV");
}

void page_chart(struct page *page, const char *name, struct chart *chart)
{
	const struct asset *asset =
		chart->nr_panels || chart->failed ? add_asset(page, name, chart, NULL) : NULL;

	if (asset) {
		fprintf(page->stream, "<figure>%s", asset->text);
		write_link(page, asset);
		fputs("</figure>\n", page->stream);
	}
	chart_free(chart);
}

/* Row 0 holds the headings. */
static void write_row(FILE *stream, const struct sheet *sheet, size_t row)
{
	const char *tag = row ? "td" : "th";

	fputs("<tr>", stream);
	for (size_t column = 0; column < sheet->nr_columns; column++) {
		const struct sheet_cell *cell = sheet_cell_at(sheet, row ? row - 1 : 0, column);
		const char *title = sheet->columns[column].title;

		if (!title || cell->kind == CELL_BAR)
			continue;
		fprintf(stream, "<%s%s>", tag, cell->kind == CELL_TEXT ? " class='text'" : "");
		if (!row)
			markup_text(stream, title);
		else
			markup_text(stream, cell->text ? cell->text : sheet_cell_text(cell).text);
		fprintf(stream, "</%s>", tag);
	}
	fputs("</tr>\n", stream);
}

static void write_table(FILE *stream, const struct sheet *sheet)
{
	fputs("<table>\n<thead>", stream);
	write_row(stream, sheet, 0);
	fputs("</thead>\n<tbody>\n", stream);
	for (size_t row = 1; row <= sheet_nr_rows(sheet); row++)
		write_row(stream, sheet, row);
	fputs("</tbody>\n</table>\n", stream);
}

void page_table(struct page *page, const char *name, const char *caption, struct sheet *sheet,
		enum table_display display)
{
	const struct asset *asset =
		sheet_nr_rows(sheet) || sheet->failed ? add_asset(page, name, NULL, sheet) : NULL;
	const char *tag = display == TABLE_FOLDED ? "details" : "div";

	if (asset) {
		fprintf(page->stream, "<%s class='card%s'>", tag,
			display == TABLE_LINK ? " link" : "");
		element(page, display == TABLE_FOLDED ? "summary" : "div", caption);
		if (display != TABLE_LINK)
			write_table(page->stream, sheet);
		write_link(page, asset);
		fprintf(page->stream, "</%s>\n", tag);
	}
	sheet_free(sheet);
}

int page_end(struct page *page, struct error *err)
{
	fputs("<footer>Made by fragstat, of agekit " AGEKIT_VERSION
	      ".</footer>\n</body>\n</html>\n",
	      page->stream);
	if (!close_intact(page->stream))
		page_out_of_memory(page);
	page->stream = NULL;
	if (!page->failed)
		return 0;
	*err = page->err;
	return -1;
}

void page_free(struct page *page)
{
	if (page->stream)
		fclose(page->stream);
	for (size_t i = 0; i < page->nr_assets; i++)
		free(page->assets[i].text);
	free(page->assets);
	free(page->html);
	*page = (struct page){ 0 };
}
