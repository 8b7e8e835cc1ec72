/* Each device as rows of cells, read like text, filled as far as they are free. */
#include "fragstat/report/sections.h"

#define CELLS_IN_ROW 64
/* The share of a row's height that its cells take; the rest parts it from the next. */
#define ROW_FILL 0.9

static void add_cell(struct chart *chart, const struct free_map *map, size_t cell, double share)
{
	const size_t row = cell / CELLS_IN_ROW, column = cell % CELLS_IN_ROW;
	const double cell_bytes = (double)map->cell_bytes, row_bytes = cell_bytes * CELLS_IN_ROW;
	const double bottom = (double)(row + 1) * row_bytes;

	chart_span(chart, (double)column * cell_bytes, bottom, (double)(column + 1) * cell_bytes,
		   bottom - share * ROW_FILL * row_bytes);
}

static void add_panel(struct chart *chart, const char *label, const struct free_map *map)
{
	static const struct axis x = { "Offset within the row", SCALE_EXACT, .unit = UNIT_BYTES };
	static const struct axis y = { "Offset on the device", SCALE_EXACT, UNIT_BYTES,
				       .reversed = true };
	const size_t nr_cells = free_map_nr_cells(map);

	chart_panel(chart, label, &x, &y);
	chart_series(chart, MARK_BOXES, &used_style, "in use");
	for (size_t cell = 0; cell < nr_cells; cell++)
		add_cell(chart, map, cell, 1);
	for (uint32_t index = 0; index < NR_RUN_CLASSES; index++) {
		chart_series(chart, MARK_BOXES, &run_classes[index].style,
			     run_classes[index].label);
		for (size_t cell = 0; cell < nr_cells; cell++)
			if (run_class_of(free_map_run_bin(map, cell)) == index)
				add_cell(chart, map, cell, free_map_share(map, cell));
	}
}

void section_map(struct page *page, const struct inputs *inputs)
{
	struct chart chart = { .title = "Free space on the device, by extent length" };

	inputs_for_each(input, inputs)
		if (free_map_nr_cells(&input->result.map))
			add_panel(&chart, input->label, &input->result.map);
	chart.max_columns = chart.nr_panels > 4 || chart.nr_panels == 3 ? 3 : 2;
	chart.plot_height = chart.max_columns == 3 ? 160 : 256;
	if (chart.nr_panels)
		page_section(
			page, "Map of the device",
			"The device runs from the top left, row by row. Each cell is filled as far as it is free, in the colour of the extent that its typical free byte lies in.");
	page_chart(page, "map", &chart);
}
