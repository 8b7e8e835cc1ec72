/*
 * The output of e2freefrag, or of the freesp command of xfs_db or xfs_spaceman, as people paste it:
 * quoted, indented, and among other lines.
 */
#ifndef LIB_MEASURE_PASTED_H
#define LIB_MEASURE_PASTED_H

#include "lib/measure/result.h"
#include "lib/text/reader.h"

/*
 * Fills an empty @result from the rest of @reader. Its size is 0 if the text gives none, and it has
 * a warning for each figure that was assumed or that contradicts another.
 */
int pasted_read(struct result *result, struct text_reader *reader, struct error *err);

#endif
