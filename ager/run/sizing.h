/* Fitting a new job to its target, and the target to the job. */
#ifndef AGER_RUN_SIZING_H
#define AGER_RUN_SIZING_H

#include "ager/run/session.h"

/* Plans by the model alone, as a dry run does, and chooses the format that the plan needs. */
int sizing_predict(struct session *session, struct error *err);

/*
 * With the new file system mounted: plans again if it is not as predicted, and checks that the
 * plan fits. A fresh file system always measures the same, so the plan still does not vary.
 */
int sizing_confirm(struct session *session, struct error *err);

#endif
