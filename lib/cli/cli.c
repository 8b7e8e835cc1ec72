#include "lib/cli/cli.h"

#include <fcntl.h>
#include <locale.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/stop.h"
#include "lib/cli/help.h"
#include "lib/cli/options.h"
#include "lib/cli/output.h"
#include "lib/cli/paths.h"
#include "lib/text/suggest.h"

static int print_version(const struct cli_program *program)
{
	printf("%s (agekit) %s\n", program->name, AGEKIT_VERSION);
	return STATUS_DONE;
}

static bool is_any(const char *word, const char *a, const char *b)
{
	return strcmp(word, a) == 0 || strcmp(word, b) == 0;
}

/* How many words of @argv spell the name of @command, or 0. */
static int match_name(const struct cli_command *command, char **argv)
{
	const char *name = command->name;

	for (int words = 0; argv[words]; name++) {
		const size_t length = strcspn(name, " ");

		if (strlen(argv[words]) != length || strncmp(argv[words], name, length) != 0)
			return 0;
		words++;
		name += length;
		if (!*name)
			return words;
	}
	return 0;
}

static const char *nearest_command(const struct cli_program *program, char **argv)
{
	char both[128];
	struct suggestion one_word = { .typed = argv[0] }, two_words = { .typed = both };

	snprintf(both, sizeof(both), "%s %s", argv[0], argv[1] ? argv[1] : "");
	for (const struct cli_command *const *command = program->commands; *command; command++)
		suggestion_offer(strchr((*command)->name, ' ') ? &two_words : &one_word,
				 (*command)->name);
	return one_word.best ? one_word.best : two_words.best;
}

static int check_and_run(struct cli *cli, const void *args)
{
	const struct cli_command *command = cli->command;
	struct error err;

	if (command->check && command->check(cli, args, &err))
		return cli_usage_error(cli, "%s", err.text);
	if (paths_declare(cli, args, &err))
		return cli_fail(cli, &err);
	return command->run(cli, args);
}

static int run_command(struct cli *cli, int argc, char **argv)
{
	const struct cli_command *command = cli->command;
	void *args = calloc(1, command->args_bytes + 1);
	struct error err;
	int status = STATUS_DONE;

	cli->operands = calloc((size_t)argc + 1, sizeof(*cli->operands));
	if (!args || !cli->operands) {
		error_no_memory(&err);
		status = cli_fail(cli, &err);
		goto out;
	}
	if (command->defaults)
		memcpy(args, command->defaults, command->args_bytes);
	if (options_parse(cli, argv, args, &err))
		status = cli_usage_error(cli, "%s", err.text);
	else if (cli_given(cli, "help"))
		help_print_command(stdout, cli->program, command);
	else if (cli_given(cli, "version"))
		print_version(cli->program);
	else
		status = check_and_run(cli, args);
out:
	free(cli->operands);
	free(args);
	return status;
}

/* Finds the command, even after --json or --quiet, and takes its name out of @argv. */
static void take_command(struct cli *cli, int *argc, char **argv)
{
	int first = 0;

	while (first < *argc &&
	       (strcmp(argv[first], "--json") == 0 || is_any(argv[first], "--quiet", "-q")))
		first++;
	for (const struct cli_command *const *command = cli->program->commands; *command;
	     command++) {
		const int words = match_name(*command, argv + first);

		if (words) {
			cli->command = *command;
			*argc -= words;
			memmove(argv + first, argv + first + words,
				(size_t)(*argc - first + 1) * sizeof(*argv));
			return;
		}
	}
}

static int dispatch(struct cli *cli, int argc, char **argv)
{
	const struct cli_program *program = cli->program;
	const char *nearest;

	if (argc <= 0) {
		help_print_program(stderr, program);
		return STATUS_USAGE;
	}
	take_command(cli, &argc, argv);
	if (cli->command)
		return run_command(cli, argc, argv);
	if (is_any(argv[0], "--version", "-V"))
		return print_version(program);
	if (is_any(argv[0], "--help", "-h") || strcmp(argv[0], "help") == 0 ||
	    (!program->default_command && is_any(argv[argc - 1], "--help", "-h"))) {
		help_print_program(stdout, program);
		return STATUS_DONE;
	}
	nearest = nearest_command(program, argv);
	if (program->default_command && (!nearest || argc == 1 || access(argv[0], F_OK) == 0)) {
		cli->command = program->default_command;
		return run_command(cli, argc, argv);
	}
	if (nearest)
		return cli_usage_error(cli, "unknown command \"%s\"; did you mean \"%s\"?", argv[0],
				       nearest);
	return cli_usage_error(cli, "unknown command \"%s\"", argv[0]);
}

/*
 * With standard error closed, the next file opened would take its number, and messages would be
 * written to it: onto a disk, perhaps. Read-only, so that writing to a closed output still fails.
 */
static bool reserve_standard_descriptors(void)
{
	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != fd)
			return false;
	return true;
}

int cli_main(const struct cli_program *program, int argc, char **argv)
{
	struct path_set paths = { 0 };
	struct cli cli = { .program = program, .paths = &paths };
	int status;

	if (!reserve_standard_descriptors())
		return STATUS_FAILED;
	setlocale(LC_CTYPE, "");
	stop_install();
	status = dispatch(&cli, argc - 1, argv + 1);
	path_set_free(&paths);
	return cli_flush(&cli) && status == STATUS_DONE ? STATUS_FAILED : status;
}
