/* The commands that age. */
#ifndef AGER_RUN_COMMANDS_H
#define AGER_RUN_COMMANDS_H

#include "lib/cli/cli.h"

extern const struct cli_command run_command;
extern const struct cli_command resume_command;

#endif
