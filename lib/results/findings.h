/* A comparison in words. rollback words a new one, and fragstat a stored one of any release. */
#ifndef LIB_RESULTS_FINDINGS_H
#define LIB_RESULTS_FINDINGS_H

#include "lib/results/verdict.h"

/*
 * From the ratios of the comparison @doc, whose images are objects, replaces each image's
 * "verdicts", and "findings": a sentence for each image and headline metric. Those ratios are
 * judged together, and any other alone.
 */
void findings_put(struct json_object *doc);

/* The verdict that findings_put() gave to that item of "images". */
enum verdict_kind findings_verdict(const struct json_object *image, const char *metric);

/* The same for a table's cell: "alike, within 3%", "cannot tell", "higher" or "lower". */
const char *findings_verdict_words(const struct json_object *image, const char *metric);

#endif
