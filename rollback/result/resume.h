/* Taking over the runs of a saved result, if they are of the same experiment. */
#ifndef ROLLBACK_RESULT_RESUME_H
#define ROLLBACK_RESULT_RESUME_H

#include "rollback/result/result.h"

struct resume_options {
	bool keep_failed; /* otherwise they are left out, to be run again, as interrupted ones are
			   */
	bool any_machine; /* another kernel or device is a warning, and not an error */
};

/* @result has its setting and no runs. @saved may be anything, or NULL. */
int resume_adopt(struct result *result, struct json_object *saved,
		 const struct resume_options *options, size_t *nr_dropped, struct error *err);

#endif
