/* Inside lib/cli: --help. packaging/ makes the man pages and the completion from this layout. */
#ifndef LIB_CLI_HELP_H
#define LIB_CLI_HELP_H

#include <stdio.h>

#include "lib/cli/cli.h"

void help_print_program(FILE *stream, const struct cli_program *program);
void help_print_command(FILE *stream, const struct cli_program *program,
			const struct cli_command *command);

/* Prints @text from @indent, where the cursor already is. A newline in it starts a paragraph. */
void print_wrapped(FILE *stream, const char *text, int indent);

#endif
