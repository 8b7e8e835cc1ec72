/* The result of a run, as JSON and for people. */
#ifndef AGER_RUN_SUMMARY_H
#define AGER_RUN_SUMMARY_H

#include "ager/run/session.h"

struct json_object *summary_make(const struct session *session, bool has_state);

/* Prints @result as the command line asked, and releases it. */
void summary_print(const struct session *session, struct json_object *result);

#endif
