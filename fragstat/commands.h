/* fragstat's commands, each in its own file. */
#ifndef FRAGSTAT_COMMANDS_H
#define FRAGSTAT_COMMANDS_H

#include "fragstat/input/input.h"

extern const struct cli_command show_command;
extern const struct cli_command diff_command;
extern const struct cli_command grep_command;
extern const struct cli_command report_command;

/* What show and diff share: their options, and everything but the printing. */

struct print_args {
	struct measure_options measure;
	bool csv;
};

extern const struct cli_option print_option_table[];
extern const struct print_args print_defaults;

/* Gets one input for each operand, and each describes a file system. */
typedef int print_fn(struct cli *cli, const struct inputs *inputs, bool csv, struct error *err);

/* Returns the exit status. */
int load_and_print(struct cli *cli, const struct print_args *args, print_fn *print);

#endif
