/* What the runs of a result say of their conditions and of the machine's load. */
#ifndef ROLLBACK_RESULT_SURROUNDINGS_H
#define ROLLBACK_RESULT_SURROUNDINGS_H

#include "rollback/result/result.h"

/*
 * Gives the document and each image the conditions of their latest run. Adds to the list @warnings
 * where runs differ in them, and if the machine was busy.
 */
int surroundings_sum_up(struct result *result, struct json_object *warnings, struct error *err);

#endif
