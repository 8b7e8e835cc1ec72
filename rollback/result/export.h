/* An analysed comparison's table, for a spreadsheet or a page. The stream keeps any error. */
#ifndef ROLLBACK_RESULT_EXPORT_H
#define ROLLBACK_RESULT_EXPORT_H

#include "rollback/result/result.h"

/* Plain numbers: bytes and seconds. */
void export_csv(const struct result *result, FILE *stream);

/* Figures as people read them, and the findings and warnings below. */
void export_markdown(const struct result *result, FILE *stream);

#endif
