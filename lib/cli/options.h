/* Inside lib/cli: parsing a command's options. */
#ifndef LIB_CLI_OPTIONS_H
#define LIB_CLI_OPTIONS_H

#include "lib/cli/cli.h"

struct listed_option {
	const struct cli_option *option;
	size_t offset;	     /* from the start of the command's arguments */
	const char *heading; /* of its group */
};

/* A command's options with their groups opened out, followed by those that every command has. */
struct option_list {
	struct listed_option items[CLI_MAX_OPTIONS];
	size_t count;
	size_t nr_own;
};

void options_list(const struct cli_command *command, struct option_list *list);

/* Writes the choices of @option, parted by @separator. */
void options_join_choices(const struct cli_option *option, const char *separator, char *buf,
			  size_t size_bytes);

/*
 * Fills @args and @cli from @argv, which starts after the command's name. @cli->operands must have
 * room for all its words. It stops at --help or --version, which cli_given() then shows.
 */
int options_parse(struct cli *cli, char **argv, void *args, struct error *err);

#endif
