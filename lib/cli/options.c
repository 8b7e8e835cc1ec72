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

static int parse_scalar(const struct cli_option *option, const char *text, void *field,
			struct error *err)
{
	switch (option->kind) {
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

static int store(const struct cli_option *option, const char *text, void *field, struct error *err)
{
	if (option->kind == CLI_LIST)
		return append(field, text, err);
	if (option->kind != CLI_STRING)
		return parse_scalar(option, text, field, err);
	*(const char **)field = text;
	return 0;
}

/* The option that @word names in full; or NULL and a complaint, ENOENT if it may be letters. */
static const struct listed_option *find_name(const struct option_list *list, const char *word,
					     struct error *err)
{
	const char *start = word + 1 + (word[1] == '-');
	char name[64];
	struct suggestion suggestion = { .typed = name };

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(start, "="), start);
	for (size_t i = 0; i < list->count; i++) {
		suggestion_offer(&suggestion, list->items[i].option->name);
		if (word[1] == '-' && strcmp(name, list->items[i].option->name) == 0)
			return &list->items[i];
	}
	/* "-output" is a slip for --output, not -o with the value "utput". */
	if (suggestion.best)
		error_set(err, suggestion.distance ? ENOENT : EINVAL,
			  "unknown option %s; did you mean --%s?", word, suggestion.best);
	else
		error_set(err, ENOENT, "unknown option %s", word);
	return NULL;
}

static const struct listed_option *find_letter(const struct option_list *list, char letter)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i].option->letter == letter)
			return &list->items[i];
	return NULL;
}

struct parser {
	struct cli *cli;
	struct option_list list;
	const char *values[CLI_MAX_OPTIONS]; /* as each of the list was given */
	char **word;
	void *args;
};

/* Two spellings of one value, such as 1G and 1024M, do not; and a list takes any number. */
static bool values_conflict(const struct cli_option *option, const char *a, const char *b)
{
	uint64_t parsed_a = 0, parsed_b = 0;
	struct error ignored;

	if (option->kind == CLI_LIST)
		return false;
	if (option->kind == CLI_STRING)
		return strcmp(a, b) != 0;
	return parse_scalar(option, a, &parsed_a, &ignored) ||
	       parse_scalar(option, b, &parsed_b, &ignored) || parsed_a != parsed_b;
}

/* @value is what was attached to the option, or NULL. */
static int take(struct parser *parser, const struct listed_option *found, const char *value,
		struct error *err)
{
	const struct cli_option *option = found->option;
	const size_t index = (size_t)(found - parser->list.items);
	const char *earlier = parser->values[index];
	struct cli *cli = parser->cli;

	if (option->kind == CLI_FLAG && value)
		return error_set(err, EINVAL, "--%s takes no value", option->name);
	if (option->kind != CLI_FLAG && !value) {
		value = *++parser->word;
		if (!value || strcmp(value, "--") == 0)
			return error_set(err, EINVAL, "--%s needs a value", option->name);
	}
	if (!cli_given(cli, option->name))
		cli->given[cli->nr_given++] = option->name;
	if (index < parser->list.nr_own &&
	    store(option, value, (char *)parser->args + found->offset, err))
		return error_wrap(err, "--%s", option->name);
	if (value && earlier && values_conflict(option, earlier, value))
		return error_set(
			err, EINVAL,
			"--%s is given twice, as \"%s\" and as \"%s\"; it takes one value, for the whole command",
			option->name, earlier, value);
	parser->values[index] = value;
	return 0;
}

/* Such as -q, -qf, -oFILE or -qo FILE. Where a letter is unknown, @err has the complaint already.
 */
static int take_letters(struct parser *parser, const char *letters, struct error *err)
{
	for (; *letters; letters++) {
		const struct listed_option *found = find_letter(&parser->list, *letters);
		const char *rest = letters + 1;

		if (!found)
			return -1;
		if (found->option->kind != CLI_FLAG || *rest == '=')
			return take(parser, found, *rest ? rest + (*rest == '=') : NULL, err);
		if (take(parser, found, NULL, err))
			return -1;
	}
	return 0;
}

static int take_option(struct parser *parser, struct error *err)
{
	const char *word = *parser->word, *sign = strchr(word, '=');
	const struct listed_option *found = find_name(&parser->list, word, err);

	if (found)
		return take(parser, found, sign ? sign + 1 : NULL, err);
	return word[1] == '-' || err->code != ENOENT ? -1 : take_letters(parser, word + 1, err);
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

int options_parse(struct cli *cli, char **argv, void *args, struct error *err)
{
	struct parser parser = { cli, .word = argv, .args = args };
	bool options_ended = false;

	options_list(cli->command, &parser.list);
	for (const char *word; (word = *parser.word); parser.word++) {
		if (options_ended || word[0] != '-' || !word[1]) {
			cli->operands[cli->nr_operands++] = word;
		} else if (strcmp(word, "--") != 0) {
			if (take_option(&parser, err))
				return -1;
			if (cli_given(cli, "help") || cli_given(cli, "version"))
				return 0;
		} else if (cli->command->takes_command) {
			cli->command_argv =
				parser.word[1] ? (const char *const *)parser.word + 1 : NULL;
			break;
		} else {
			options_ended = true;
		}
	}
	cli->json = cli_given(cli, "json");
	cli->quiet = cli_given(cli, "quiet");
	return check_complete(cli, &parser.list, err);
}

bool cli_given(const struct cli *cli, const char *name)
{
	for (size_t i = 0; i < cli->nr_given; i++)
		if (strcmp(cli->given[i], name) == 0)
			return true;
	return false;
}
