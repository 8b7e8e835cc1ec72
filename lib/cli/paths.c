#include "lib/cli/paths.h"

#include <assert.h>
#include <stdio.h>

#include "lib/cli/labelled.h"
#include "lib/cli/options.h"

static int declare(struct cli *cli, enum path_role role, const char *what, const char *text,
		   struct error *err)
{
	if (role == PATH_BY_COMMAND || !text)
		return 0;
	return path_set_add(cli->paths, role, what, role == PATH_INPUT ? labelled_path(text) : text,
			    err);
}

static bool takes_a_path(const struct cli_option *option)
{
	static const char *const words[] = { "FILE", "DEV", "DIR", "PATH", "IMAGE", "NEW" };

	for (size_t i = 0; option->value && i < ARRAY_SIZE(words); i++)
		if (strstr(option->value, words[i]))
			return true;
	return false;
}

static int declare_option(struct cli *cli, const struct cli_option *option, const void *field,
			  struct error *err)
{
	const bool is_spared = option->spared_by && cli_given(cli, option->spared_by);
	const enum path_role role = is_spared ? PATH_INPUT : option->role;
	const struct cli_list *list = field;
	char what[64];

	assert(option->role || !takes_a_path(option));
	if (!option->role)
		return 0;
	snprintf(what, sizeof(what), "--%s", option->name);
	if (option->kind == CLI_STRING)
		return declare(cli, role, what, *(const char *const *)field, err);
	for (size_t i = 0; i < list->count; i++)
		if (declare(cli, role, what, list->items[i], err))
			return -1;
	return 0;
}

static int declare_operand(struct cli *cli, size_t index, struct error *err)
{
	const struct cli_command *command = cli->command;
	const struct cli_operand *operand =
		index < ARRAY_SIZE(command->operands) && command->operands[index].role ?
			&command->operands[index] :
			&(const struct cli_operand){ "an input", PATH_INPUT };

	return declare(cli, operand->role, operand->name, cli->operands[index], err);
}

int paths_declare(struct cli *cli, const void *args, struct error *err)
{
	struct option_list list;

	if (path_set_add_standard_output(cli->paths, err))
		return -1;
	for (size_t i = 0; i < cli->nr_operands; i++)
		if (declare_operand(cli, i, err))
			return -1;
	options_list(cli->command, &list);
	for (size_t i = 0; i < list.nr_own; i++)
		if (declare_option(cli, list.items[i].option,
				   (const char *)args + list.items[i].offset, err))
			return -1;
	return 0;
}
