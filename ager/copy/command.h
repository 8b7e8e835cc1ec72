/* The command "ager copy". */
#ifndef AGER_COPY_COMMAND_H
#define AGER_COPY_COMMAND_H

#include "lib/cli/cli.h"

extern const struct cli_command copy_command;

#endif
