/*
 * Not getopt_long(): it accepts abbreviations, so each new option could break a script that
 * shortened an old one, and it prints complaints of its own.
 */
#include "lib/cli/options.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "lib/text/suggest.h"
#include "lib/text/units.h"

static const struct cli_option common_options[] = {
	{ "json", CLI_FLAG, .help = "print the result as one JSON document" },
	{ "quiet", CLI_FLAG, .letter = 'q',
	  .help = "no progress or remarks; warnings and errors still show" },
	{ "help", CLI_FLAG, .letter = 'h', .help = "show this help" },
	{ "version", CLI_FLAG, .letter = 'V', .help = "show the version" },
	{ 0 },
};

static void list_table(struct option_list *list, const struct cli_option *table, size_t offset,
		       const char *heading)
{
	for (; table && table->kind != CLI_END; table++) {
		if (table->kind == CLI_GROUP) {
			list_table(list, table->group, offset + table->offset,
				   table->help ? table->help : heading);
			continue;
		}
		assert(list->count < CLI_MAX_OPTIONS);
		list->items[list->count++] =
			(struct listed_option){ table, offset + table->offset, heading };
	}
}

void options_list(const struct cli_command *command, struct option_list *list)
{
	list->count = 0;
	list_table(list, command->options, 0, "Options");
	list->nr_own = list->count;
	list_table(list, common_options, 0, "Common options");
}

void options_join_choices(const struct cli_option *option, const char *separator, char *buf,
			  size_t size_bytes)
{
	*buf = '\0';
	for (const char *const *choice = option->choices; *choice; choice++) {
		const size_t used = strlen(buf);

		snprintf(buf + used, size_bytes - used, "%s%s", used ? separator : "", *choice);
	}
}

static int parse_choice(const struct cli_option *option, const char *text, void *field,
			struct error *err)
{
	const char *nearest = suggest_nearest(text, option->choices);
	char choices[256];

	for (uint32_t i = 0; option->choices[i]; i++) {
		if (strcasecmp(text, option->choices[i]) == 0) {
			memcpy(field, &i, sizeof(i));
			return 0;
		}
	}
	options_join_choices(option, ", ", choices, sizeof(choices));
	if (nearest)
		return error_set(err, EINVAL, "\"%s\" is not one of %s; did you mean %s?", text,
				 choices, nearest);
	return error_set(err, EINVAL, "\"%s\" is not one of %s", text, choices);
}

static int parse_bounded(const struct cli_option *option, const char *text, uint64_t *field,
			 struct error *err)
{
	struct short_text (*const format)(uint64_t) =
		option->kind == CLI_SIZE ? format_size : format_count;

	if (option->kind == CLI_SIZE ? parse_size(text, field, err) : parse_count(text, field, err))
		return -1;
	if (*field < option->min)
		return error_set(err, ERANGE, "%s is under the minimum of %s", text,
				 format(option->min).text);
	if (option->max && *field > option->max)
		return error_set(err, ERANGE, "%s is over the limit of %s", text,
				 format(option->max).text);
	return 0;
}

static int append(struct cli_list *list, const char *text, struct error *err)
{
	if (list->count == CLI_MAX_LIST)
		return error_set(err, E2BIG, "is given more often than the limit of %d",
				 CLI_MAX_LIST);
	list->items[list->count++] = text;
	return 0;
}

static int store(const struct cli_option *option, const char *text, void *field, struct error *err)
{
	switch (option->kind) {
	case CLI_STRING:
		*(const char **)field = text;
		return 0;
	case CLI_LIST:
		return append(field, text, err);
	case CLI_COUNT:
	case CLI_SIZE:
		return parse_bounded(option, text, field, err);
	case CLI_NUMBER:
		return parse_number(text, field, err);
	case CLI_SHARE:
		return parse_share(text, field, err);
	case CLI_DURATION:
		return parse_duration(text, field, err);
	case CLI_CHOICE:
		return parse_choice(option, text, field, err);
	default:
		*(bool *)field = true;
		return 0;
	}
}

/* Finds the option that @word names, and any value that is attached to it. */
static const struct listed_option *look_up(const struct option_list *list, const char *word,
					   const char **value, struct error *err)
{
	const bool is_long = word[1] == '-';
	const char *start = word + 1 + is_long;
	const size_t length = strcspn(start, "=");
	char name[64];
	struct suggestion suggestion = { .typed = name };

	snprintf(name, sizeof(name), "%.*s", (int)length, start);
	for (size_t i = 0; i < list->count; i++)
		suggestion_offer(&suggestion, list->items[i].option->name);
	/* "-output" is a slip for --output, not -o with the value "utput". */
	for (size_t i = 0; i < list->count && (is_long || !suggestion.best || suggestion.distance);
	     i++) {
		const struct cli_option *option = list->items[i].option;

		if (is_long ? strcmp(name, option->name) == 0 : *start == option->letter) {
			const char *rest = is_long ? start + length : start + 1;

			*value = *rest ? rest + (*rest == '=') : NULL;
			return &list->items[i];
		}
	}
	if (suggestion.best)
		error_set(err, EINVAL, "unknown option %s; did you mean --%s?", word,
			  suggestion.best);
	else
		error_set(err, EINVAL, "unknown option %s", word);
	return NULL;
}

/* Takes the option at argv[*@index], and its value. */
static int take_option(struct cli *cli, const struct option_list *list, char **argv, int *index,
		       void *args, struct error *err)
{
	const char *value = NULL;
	const struct listed_option *found = look_up(list, argv[*index], &value, err);
	const struct cli_option *option;

	if (!found)
		return -1;
	option = found->option;
	if (option->kind == CLI_FLAG && value)
		return error_set(err, EINVAL, "--%s takes no value", option->name);
	if (option->kind != CLI_FLAG && !value) {
		value = argv[++*index];
		if (!value || strcmp(value, "--") == 0)
			return error_set(err, EINVAL, "--%s needs a value", option->name);
	}
	if (!cli_given(cli, option->name))
		cli->given[cli->nr_given++] = option->name;
	if (found < list->items + list->nr_own &&
	    store(option, value, (char *)args + found->offset, err))
		return error_wrap(err, "--%s", option->name);
	return 0;
}

static int check_complete(const struct cli *cli, const struct option_list *list, struct error *err)
{
	const struct cli_command *command = cli->command;

	if (cli->nr_operands > command->max_operands)
		return error_set(err, EINVAL, "unexpected argument \"%s\"%s",
				 cli->operands[command->max_operands],
				 command->takes_command ? "; a command to run goes after --" : "");
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i].option->required && !cli_given(cli, list->items[i].option->name))
			return error_set(err, EINVAL, "--%s is required",
					 list->items[i].option->name);
	if (cli->nr_operands < command->min_operands)
		return error_set(err, EINVAL, "too few arguments: %s takes %s", command->name,
				 command->synopsis);
	return 0;
}

int options_parse(struct cli *cli, int argc, char **argv, void *args, struct error *err)
{
	struct option_list list;
	bool options_ended = false;

	options_list(cli->command, &list);
	for (int i = 0; i < argc; i++) {
		if (options_ended || argv[i][0] != '-' || !argv[i][1]) {
			cli->operands[cli->nr_operands++] = argv[i];
		} else if (strcmp(argv[i], "--") != 0) {
			if (take_option(cli, &list, argv, &i, args, err))
				return -1;
			if (cli_given(cli, "help") || cli_given(cli, "version"))
				return 0;
		} else if (cli->command->takes_command) {
			cli->command_argv = i + 1 < argc ? (const char *const *)&argv[i + 1] : NULL;
			break;
		} else {
			options_ended = true;
		}
	}
	cli->json = cli_given(cli, "json");
	cli->quiet = cli_given(cli, "quiet");
	return check_complete(cli, &list, err);
}

bool cli_given(const struct cli *cli, const char *name)
{
	for (size_t i = 0; i < cli->nr_given; i++)
		if (strcmp(cli->given[i], name) == 0)
			return true;
	return false;
}
