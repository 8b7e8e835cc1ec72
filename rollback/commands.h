/* rollback's commands, each in a file of its own. */
#ifndef ROLLBACK_COMMANDS_H
#define ROLLBACK_COMMANDS_H

#include "lib/cli/cli.h"

extern const struct cli_command run_command;
extern const struct cli_command compare_command;
extern const struct cli_command record_command;
extern const struct cli_command apply_command;
extern const struct cli_command promote_command;

#endif
