/* How series look. No two in one chart differ by hue alone, so they survive grey print. */
#ifndef FRAGSTAT_REPORT_STYLE_H
#define FRAGSTAT_REPORT_STYLE_H

#include <stdint.h>

#define INK "#1b1f24"
#define FAINT_INK "#57606a"
#define GRID_COLOUR "#e3e6ea"

enum marker {
	MARKER_NONE,
	MARKER_CIRCLE,
	MARKER_SQUARE,
	MARKER_TRIANGLE,
	MARKER_DIAMOND,
	MARKER_CROSS,
	MARKER_DASH, /* wider than the others, so that it shows among them */
};

enum hatch {
	HATCH_NONE,
	HATCH_RISING,
	HATCH_LEVEL,
};

struct style {
	const char *colour;
	const char *dashes; /* of a line; NULL for a solid one */
	enum marker marker;
	enum hatch hatch; /* of a box */
};

/* For things compared: all of them as lines, and the first NR_BAR_STYLES as bars. */
#define NR_SERIES_STYLES 6
#define NR_BAR_STYLES 4
extern const struct style series_styles[NR_SERIES_STYLES];

/* Free extents by length, in classes from light for the shortest to dark for the longest. */
#define NR_RUN_CLASSES 6
extern const struct run_class {
	uint32_t first_bin;
	const char *label;
	struct style style;
} run_classes[NR_RUN_CLASSES];

uint32_t run_class_of(uint32_t bin);

extern const struct style used_style;	   /* space that is not free */
extern const struct style reference_style; /* a target or a mean */
extern const struct style mean_style;	   /* a mean among dots */
extern const struct style failure_style;

#endif
