/* The commands "ager profile ...". */
#ifndef AGER_PROFILE_COMMANDS_H
#define AGER_PROFILE_COMMANDS_H

#include "lib/cli/cli.h"

extern const struct cli_command profile_list_command;
extern const struct cli_command profile_show_command;
extern const struct cli_command profile_capture_command;

#endif
