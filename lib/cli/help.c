#include "lib/cli/help.h"

#include "lib/cli/options.h"

#define PAGE_COLUMNS 80
#define HELP_COLUMN 28

void print_wrapped(FILE *stream, const char *text, int indent)
{
	int column = indent;

	while (*(text += strspn(text, " "))) {
		const int length = (int)strcspn(text, " \n");

		if (!length || (column > indent && column + 1 + length > PAGE_COLUMNS)) {
			fprintf(stream, "%s\n%*s", length ? "" : "\n", indent, "");
			column = indent;
		}
		column += fprintf(stream, "%s%.*s", column > indent ? " " : "", length, text);
		text += length ? (size_t)length : strspn(text, "\n");
	}
	fputc('\n', stream);
}

static void print_entry(FILE *stream, const char *term, const char *meaning)
{
	int column = fprintf(stream, "  %s", term);

	if (column + 2 > HELP_COLUMN) {
		fputc('\n', stream);
		column = 0;
	}
	fprintf(stream, "%*s", HELP_COLUMN - column, "");
	print_wrapped(stream, meaning, HELP_COLUMN);
}

static void print_examples(FILE *stream, const char *examples)
{
	fputs("\nExamples:\n", stream);
	while (*examples) {
		const size_t length = strcspn(examples, "\n");

		fprintf(stream, "  %.*s\n", (int)length, examples);
		examples += length + (examples[length] == '\n');
	}
}

static void print_option(FILE *stream, const struct cli_option *option)
{
	char letter[8] = "    ", value[160] = "", term[256];

	if (option->letter)
		snprintf(letter, sizeof(letter), "-%c, ", option->letter);
	if (option->kind == CLI_CHOICE)
		options_join_choices(option, "|", value, sizeof(value));
	else if (option->value)
		snprintf(value, sizeof(value), "%s", option->value);
	snprintf(term, sizeof(term), "%s--%s%s%s", letter, option->name, *value ? " " : "", value);
	print_entry(stream, term, option->help);
}

void help_print_command(FILE *stream, const struct cli_program *program,
			const struct cli_command *command)
{
	const char *heading = "";
	struct option_list list;

	fprintf(stream, "Usage: %s %s [options]%s%s\n\n", program->name, command->name,
		*command->synopsis ? " " : "", command->synopsis);
	print_wrapped(stream, command->details ? command->details : command->summary, 0);
	options_list(command, &list);
	for (size_t i = 0; i < list.count; i++) {
		if (strcmp(heading, list.items[i].heading) != 0) {
			heading = list.items[i].heading;
			fprintf(stream, "\n%s:\n", heading);
		}
		print_option(stream, list.items[i].option);
	}
	print_examples(stream, command->examples);
}

void help_print_program(FILE *stream, const struct cli_program *program)
{
	fprintf(stream, "Usage: %s COMMAND [options] ...\n\n", program->name);
	print_wrapped(stream, program->summary, 0);
	fputs("\nCommands:\n", stream);
	for (const struct cli_command *const *command = program->commands; *command; command++)
		print_entry(stream, (*command)->name, (*command)->summary);
	print_examples(stream, program->examples);
	fprintf(stream, "\nSee '%s COMMAND --help' for a command's options.\n", program->name);
}
