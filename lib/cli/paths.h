/* Inside lib/cli: the paths that a command line names, by the roles in the command's tables. */
#ifndef LIB_CLI_PATHS_H
#define LIB_CLI_PATHS_H

#include "lib/cli/cli.h"

/* Adds them all to @cli->paths, and standard output. Fails at the first clash. */
int paths_declare(struct cli *cli, const void *args, struct error *err);

#endif
