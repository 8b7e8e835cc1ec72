/* -o FILE: the whole result, replaced after every run; and --resume, which reads it back. */
#ifndef ROLLBACK_RESULT_SAVING_H
#define ROLLBACK_RESULT_SAVING_H

#include "rollback/experiment/rig.h"
#include "rollback/result/result.h"

/* More might not fit in what can be read back. */
#define MAX_SAVED_RUNS 10000

/* Refuses a file that cannot or must not be written. With --resume, adopts the runs in it. */
int saving_begin(struct result *result, const struct rig *rig, struct error *err);

int saving_save(struct result *result, const struct experiment_args *args, struct error *err);

#endif
