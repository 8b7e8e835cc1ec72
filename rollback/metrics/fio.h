/* fio's bandwidth, IOPS, latency and errors, from the JSON of any version since 2.0.14. */
#ifndef ROLLBACK_METRICS_FIO_H
#define ROLLBACK_METRICS_FIO_H

#include "rollback/metrics/metrics.h"

/* What fio has reported in one run. Start with all zeros. */
struct fio_output {
	struct json_object *report; /* the latest, until fio_finish() */
	bool has_earlier_runs;	    /* of fio, whose reports that one has replaced */
	double read_bytes;	    /* set by fio_finish() */
	char failure[160];	    /* the first error that ended a job; or empty */
};

bool fio_is_report(const struct json_object *doc);

/* Whether @text has a report; and whether @line may be what fio prints beside one. */
bool fio_has_report(const char *text);
bool fio_prints(const char *line);

/* Takes @report, which stays the caller's to release; or all those in @text, among whatever else.
 */
void fio_take_report(struct fio_output *output, struct json_object *report,
		     struct metrics *metrics);
void fio_take_text(struct fio_output *output, const char *text, struct metrics *metrics);

/* Sets the metrics fio.* from the last report, and releases it. */
void fio_finish(struct fio_output *output, struct metrics *metrics);

#endif
