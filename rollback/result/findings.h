/* A comparison in words. */
#ifndef ROLLBACK_RESULT_FINDINGS_H
#define ROLLBACK_RESULT_FINDINGS_H

#include "rollback/result/result.h"

/* Sets "findings" from the ratios: a sentence for each image and headline metric. */
void findings_put(const struct result *result);

#endif
