/* Short names for inputs, to stand in tables and on charts. */
#ifndef FRAGSTAT_INPUT_LABELS_H
#define FRAGSTAT_INPUT_LABELS_H

#include "fragstat/input/input.h"

/*
 * Gives each input that has no label the shortest end of its path that tells it from the others,
 * without suffixes such as .json or .img.zst if those are not needed. Labels that are still the
 * same get a number.
 */
int labels_assign(struct inputs *inputs, struct error *err);

#endif
