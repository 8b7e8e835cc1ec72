/* fragstat's commands, each in its own file. */
#ifndef FRAGSTAT_COMMANDS_H
#define FRAGSTAT_COMMANDS_H

#include "lib/cli/cli.h"

extern const struct cli_command show_command;
extern const struct cli_command diff_command;
extern const struct cli_command grep_command;
extern const struct cli_command report_command;

#endif
