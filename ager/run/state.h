/*
 * Keeping a target and its state in step. They cannot be replaced at one moment, so while the
 * target is being saved the state file holds two states: the earlier one, and the next.
 */
#ifndef AGER_RUN_STATE_H
#define AGER_RUN_STATE_H

#include "ager/run/session.h"

/*
 * Before the target is saved. Returns whether that made the file, which is then to be removed if
 * the target cannot be saved. A failure is left for state_save() to meet and report.
 */
bool state_save_ahead(struct session *session);

/* After it. If the file cannot be written, @err says where the state went instead. */
int state_save(struct session *session, struct error *err);

#endif
