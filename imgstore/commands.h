/* imgstore's commands. */
#ifndef IMGSTORE_COMMANDS_H
#define IMGSTORE_COMMANDS_H

#include "lib/cli/output.h"

extern const struct cli_command save_command, restore_command, verify_command, info_command,
	list_command, mount_command;

#endif
