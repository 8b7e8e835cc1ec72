/* A number with its unit, as people read it. */
#ifndef FRAGSTAT_QUANTITY_H
#define FRAGSTAT_QUANTITY_H

#include <math.h>

#include "lib/frag/ratio.h"
#include "lib/text/units.h"

enum unit {
	UNIT_COUNT,
	UNIT_BYTES,
	UNIT_SECONDS,
	UNIT_SHARE,  /* a fraction of 1, shown in per cent */
	UNIT_ERROR,  /* a very small share */
	UNIT_NUMBER, /* two decimals */
	UNIT_SCORE,  /* from 0 to 1, where what matters lies close to 1 */
};

/* "-" for NAN. A share or a score that is not exactly 0 or 1 is never rounded to either. */
struct short_text format_quantity(double value, enum unit unit);

/* The same for a difference, with its sign. That of a share is in percentage points. */
struct short_text format_change(double change, enum unit unit);

#endif
