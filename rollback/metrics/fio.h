/* fio's bandwidth, IOPS and latency, from its JSON output. */
#ifndef ROLLBACK_METRICS_FIO_H
#define ROLLBACK_METRICS_FIO_H

#include "rollback/metrics/metrics.h"

/*
 * Sets the metrics fio.* from the last of fio's reports in @text, whatever else is around it.
 * Returns whether there is one. Adds to *@read_bytes what its jobs read.
 */
bool fio_find_metrics(const char *text, struct metrics *metrics, double *read_bytes);

#endif
