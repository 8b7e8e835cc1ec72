#include "lib/text/fields.h"

#include <stdio.h>
#include <stdlib.h>

#define BLANKS " \t"

/* The first of @wanted in @text that is outside double quotes, or the end of @text. */
static char *find_unquoted(char *text, const char *wanted)
{
	bool quoted = false;

	for (; *text && (quoted || !strchr(wanted, *text)); text++)
		quoted ^= *text == '"';
	return text;
}

static char *trim(char *text)
{
	size_t length = strlen(text);

	while (length && strchr(BLANKS, text[length - 1]))
		text[--length] = '\0';
	return text + strspn(text, BLANKS);
}

/* Whether blanks stand only beside the commas of a trimmed row: "8, 1" but not "8 1,5". */
static bool only_commas_separate(char *row)
{
	for (char *blank = find_unquoted(row, BLANKS); *blank;) {
		char *after = blank + strspn(blank, BLANKS);

		if (blank[-1] != ',' && *after != ',')
			return false;
		blank = find_unquoted(after, BLANKS);
	}
	return true;
}

static const char *choose_separators(char *row)
{
	if (*find_unquoted(row, ";"))
		return ";";
	if (*find_unquoted(row, "|"))
		return "|";
	return *find_unquoted(row, ",") && only_commas_separate(row) ? "," : BLANKS;
}

static char *unquote(char *field)
{
	const size_t length = strlen(field);

	if (length < 2 || field[0] != '"' || field[length - 1] != '"')
		return field;
	field[length - 1] = '\0';
	return trim(field + 1);
}

size_t split_fields(char *line, char **fields, size_t max_fields)
{
	size_t count = 0, up_to_last_filled = 0;
	const char *separators;

	*find_unquoted(line, "#") = '\0';
	line = trim(line);
	separators = choose_separators(line);
	for (bool more = true; more;) {
		char *end = find_unquoted(line, separators);
		char *field;

		more = *end;
		*end = '\0';
		field = unquote(trim(line));
		line = end + more;
		if (!*field && (!count || *separators == ' '))
			continue;
		if (count < max_fields)
			fields[count] = field;
		count++;
		if (*field)
			up_to_last_filled = count;
	}
	return up_to_last_filled;
}

/* Unquotes the word at *@at in place, and moves past it. Returns a quote left open, or 0. */
static char take_word(char **at)
{
	char *in = *at, *out = *at;
	char quote = 0;

	for (; *in && (quote || !strchr(BLANKS "\n", *in)); in++) {
		if (*in == '\\' && in[1] && (!quote || (quote == '"' && strchr("\"\\$`", in[1]))))
			*out++ = *++in;
		else if (*in == quote)
			quote = 0;
		else if (!quote && (*in == '"' || *in == '\''))
			quote = *in;
		else
			*out++ = *in;
	}
	*at = in + (*in != '\0');
	*out = '\0';
	return quote;
}

int split_words(char *line, char **words, size_t max_words, size_t *nr_words, struct error *err)
{
	for (*nr_words = 0; *(line += strspn(line, BLANKS "\n"));) {
		char quote;

		if (*nr_words == max_words)
			return error_set(err, E2BIG, "has more than the limit of %zu words",
					 max_words);
		words[(*nr_words)++] = line;
		quote = take_word(&line);
		if (quote)
			return error_set(err, EINVAL, "has a %c that is never closed", quote);
	}
	return 0;
}

static void put_word(FILE *stream, const char *word)
{
	static const char plain[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";

	if (*word && !word[strspn(word, plain)]) {
		fputs(word, stream);
		return;
	}
	fputc('\'', stream);
	for (; *word; word++) {
		if (*word == '\'')
			fputs("'\\'", stream);
		fputc(*word, stream);
	}
	fputc('\'', stream);
}

char *join_words(const char *const *argv)
{
	char *line = NULL;
	size_t length;
	FILE *stream = open_memstream(&line, &length);

	if (!stream)
		return NULL;
	for (size_t i = 0; argv[i]; i++) {
		if (i)
			fputc(' ', stream);
		put_word(stream, argv[i]);
	}
	if (fclose(stream) == 0)
		return line;
	free(line);
	return NULL;
}
