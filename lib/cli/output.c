#include "lib/cli/output.h"

#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/cli/help.h"
#include "lib/text/jsonio.h"
#include "lib/text/utf8.h"

static PRINTF_LIKE(3, 0) void print_line(FILE *stream, const char *lead, const char *fmt,
					 va_list args)
{
	char text[8192];
	char *clean;

	vsnprintf(text, sizeof(text), fmt, args);
	clean = utf8_clean(text, true);
	fprintf(stream, "%s%s\n", lead, clean ? clean : "out of memory");
	free(clean);
}

static PRINTF_LIKE(3, 0) void diagnose(const struct cli *cli, const char *kind, const char *fmt,
				       va_list args)
{
	char lead[64];

	fflush(stdout);
	/* On a terminal, take the place of any progress line. */
	snprintf(lead, sizeof(lead), "%s%s: %s", isatty(STDERR_FILENO) ? "\r\033[K" : "",
		 cli->program->name, kind);
	print_line(stderr, lead, fmt, args);
}

void cli_note(const struct cli *cli, const char *fmt, ...)
{
	va_list args;

	if (cli->quiet)
		return;
	va_start(args, fmt);
	diagnose(cli, "", fmt, args);
	va_end(args);
}

void cli_warn(const struct cli *cli, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	diagnose(cli, "warning: ", fmt, args);
	va_end(args);
}

static PRINTF_LIKE(2, 3) void complain(const struct cli *cli, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	diagnose(cli, "", fmt, args);
	va_end(args);
}

int cli_fail(struct cli *cli, const struct error *err)
{
	complain(cli, "%s", err->text);
	if (cli->json && !cli->printed_json && !cli->paths->spares_standard_output) {
		struct json_object *doc = json_object_new_object();

		json_put_string(doc, "error", err->text);
		cli_print_json(cli, doc);
	}
	return STATUS_FAILED;
}

int cli_flush(const struct cli *cli)
{
	errno = 0;
	if (fflush(stdout) == 0 && !ferror(stdout))
		return STATUS_DONE;
	/* A reader that has had enough, such as head, needs no complaint. */
	if (errno != EPIPE)
		complain(cli, "standard output: cannot write%s%s", errno ? ": " : "",
			 errno ? strerror(errno) : "");
	clearerr(stdout);
	return STATUS_FAILED;
}

int cli_usage_error(const struct cli *cli, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	diagnose(cli, "", fmt, args);
	va_end(args);
	fprintf(stderr, "Try '%s%s%s --help'.\n", cli->program->name, cli->command ? " " : "",
		cli->command ? cli->command->name : "");
	return STATUS_USAGE;
}

void cli_print_json(struct cli *cli, struct json_object *doc)
{
	json_write(stdout, doc, true);
	json_object_put(doc);
	cli->printed_json = true;
}

void cli_print_field(const char *label, const char *fmt, ...)
{
	char lead[64];
	va_list args;

	snprintf(lead, sizeof(lead), "%-16s ", label);
	va_start(args, fmt);
	print_line(stdout, lead, fmt, args);
	va_end(args);
}

void cli_print_paragraph(const char *text)
{
	char *clean = utf8_clean(text, true);

	print_wrapped(stdout, clean ? clean : "out of memory", 0);
	free(clean);
}
