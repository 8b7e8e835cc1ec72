#include "fragstat/report/style.h"

#include <stddef.h>

/* Okabe and Ito's colours, which stay apart in every common colour blindness. */
const struct style series_styles[NR_SERIES_STYLES] = {
	{ "#0072b2", NULL, MARKER_CIRCLE, HATCH_NONE },
	{ "#e69f00", "12 3", MARKER_SQUARE, HATCH_NONE },
	{ "#009e73", "6 3", MARKER_TRIANGLE, HATCH_RISING },
	{ "#cc79a7", "2 3", MARKER_DIAMOND, HATCH_LEVEL },
	{ INK, "9 3 2 3", MARKER_CROSS, HATCH_NONE },
	{ "#d55e00", "4 4", MARKER_NONE, HATCH_NONE },
};

/* Even steps of lightness, from amber to blue, which no common colour blindness confuses. */
const struct run_class run_classes[NR_RUN_CLASSES] = {
	{ 0, "under 32 KiB", { .colour = "#fdc328" } },
	{ 15, "32–256 KiB", { .colour = "#f68d45" } },
	{ 18, "256 KiB–2 MiB", { .colour = "#d8576b" } },
	{ 21, "2–16 MiB", { .colour = "#9c3a96" } },
	{ 24, "16–128 MiB", { .colour = "#4b2a9c" } },
	{ 27, "128 MiB or more", { .colour = "#101a52" } },
};

uint32_t run_class_of(uint32_t bin)
{
	uint32_t index = NR_RUN_CLASSES - 1;

	while (bin < run_classes[index].first_bin)
		index--;
	return index;
}

const struct style used_style = { .colour = "#eceef1" };
const struct style reference_style = { .colour = INK };
const struct style mean_style = { .colour = INK, .marker = MARKER_DASH };
const struct style failure_style = { .colour = "#d55e00", .marker = MARKER_CROSS };
