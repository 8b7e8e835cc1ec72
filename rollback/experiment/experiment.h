/* An experiment from its options to its printed result: all that run and compare do. */
#ifndef ROLLBACK_EXPERIMENT_EXPERIMENT_H
#define ROLLBACK_EXPERIMENT_EXPERIMENT_H

#include "rollback/experiment/args.h"

/* The run() of both commands; @args is a struct experiment_args. */
int experiment_main(struct cli *cli, const void *args);

#endif
