/* An analysed result for a terminal of 80 columns. */
#ifndef ROLLBACK_RESULT_TABLES_H
#define ROLLBACK_RESULT_TABLES_H

#include "rollback/result/result.h"

int tables_print(const struct result *result, struct error *err);

#endif
