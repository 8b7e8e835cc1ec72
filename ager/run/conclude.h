/* After the last operation: contents, the walk, the image, the state and the summary. */
#ifndef AGER_RUN_CONCLUDE_H
#define AGER_RUN_CONCLUDE_H

#include "ager/run/session.h"

/* Returns the exit status: a stop at a limit is a success, and any other stop is not. */
int session_conclude(struct session *session);

#endif
