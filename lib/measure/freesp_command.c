#include "lib/measure/freesp_command.h"

#include <ctype.h>
#include <stdlib.h>

#define SPACES " \t"
/* The option letters of xfs_db's freesp and xfs_spaceman's, together. */
#define FLAG_LETTERS "bcdfgrs"
#define VALUE_LETTERS "Aaehm"
/* Mail programs turn a hyphen into this. */
#define EN_DASH "\xe2\x80\x93"

static bool is_in(const char *set, char letter)
{
	return letter && strchr(set, letter);
}

/* Whether @mark comes before @start, but for spaces. */
static bool follows(const char *line, const char *start, const char *mark)
{
	const size_t length = strlen(mark);

	while (start > line && is_in(SPACES, start[-1]))
		start--;
	return (size_t)(start - line) >= length && starts_with(start - length, mark);
}

/* The end of the next word "freesp", or "fsp", which is xfs_spaceman's short name; or NULL. */
static const char *find_name(const char *line, const char *at, const char **start)
{
	for (; (at = strchr(at, 'f')); at++) {
		const size_t length = starts_with(at, "freesp") ? 6 :
				      starts_with(at, "fsp")	? 3 :
								  0;

		*start = at;
		if (length && !isalnum((uint8_t)at[length]) && !is_in("./_-", at[length]) &&
		    (at == line || follows(line, at, "-c") ||
		     !(isalnum((uint8_t)at[-1]) || is_in("./_-", at[-1]))))
			return at + length;
	}
	return NULL;
}

static int name_group(struct freesp_commands *commands, struct freesp_command *command,
		      const char *value, struct error *err)
{
	uint64_t *times_named;

	if (!isdigit((uint8_t)*value)) {
		command->is_looped = true;
	} else {
		if (u64_map_at(&commands->named_groups, strtoull(value, NULL, 10), &times_named,
			       err))
			return -1;
		if ((*times_named)++) {
			command->repeats_a_group = true;
			return 0;
		}
	}
	command->nr_new_groups++;
	return 0;
}

/* Reads them as getopt would, from *@at on. Returns how many there are, or -1. */
static int read_options(struct freesp_commands *commands, struct freesp_command *command,
			const char **at, struct error *err)
{
	const char *groups[MAX_COMMANDS_IN_LINE];
	size_t nr_groups = 0;
	int count = 0;

	for (; is_in(SPACES, **at); count++) {
		const char *word = *at + strspn(*at, SPACES);
		const size_t dash_bytes = starts_with(word, EN_DASH) ? 3 : *word == '-';
		const char *letter = word + dash_bytes + strspn(word + dash_bytes, FLAG_LETTERS);
		const char *value;

		if (!dash_bytes || !is_in(FLAG_LETTERS VALUE_LETTERS, word[dash_bytes]))
			break;
		if (memchr(word, 'r', (size_t)(letter - word)))
			command->scope = SCOPE_REALTIME;
		command->prints_no_table |= memchr(word, 'g', (size_t)(letter - word)) != NULL;
		*at = letter;
		if (!is_in(VALUE_LETTERS, *letter))
			continue;
		value = letter + 1 + strspn(letter + 1, SPACES);
		*at = value + strcspn(value, SPACES "'\";|");
		if (*letter == 'a' && nr_groups < ARRAY_SIZE(groups))
			groups[nr_groups++] = value;
		/* Every extent is aligned to one block. */
		if (*letter == 'A' && (!isdigit((uint8_t)*value) || strtoull(value, NULL, 10) > 1))
			command->scope = SCOPE_ALIGNED;
	}
	if (!nr_groups || command->prints_no_table || command->scope != SCOPE_WHOLE)
		return count;
	command->scope = SCOPE_GROUPS;
	for (size_t i = 0; i < nr_groups; i++)
		if (name_group(commands, command, groups[i], err))
			return -1;
	return count;
}

int freesp_commands_read(struct freesp_commands *commands, const char *line, struct error *err)
{
	const struct freesp_command first = commands->list[0];
	const char *at = line, *start;
	size_t count = 0;

	while (count < MAX_COMMANDS_IN_LINE && (at = find_name(line, at, &start))) {
		/* In "xfs_db -c freesp -r DEVICE" the options that follow are xfs_db's own. */
		const bool is_bare = follows(line, start, "-c");
		const bool is_quoted = follows(line, start, "'") || follows(line, start, "\"");
		struct freesp_command command = { 0 };
		const int nr_options = is_bare ? 0 : read_options(commands, &command, &at, err);

		if (nr_options < 0)
			return -1;
		/* A mail program may have wrapped the rest onto the next line. */
		command.is_shown = !is_quoted || strpbrk(at, "'\"");
		/* Otherwise the word is only part of a sentence. */
		if ((nr_options || is_bare || is_quoted || follows(line, start, ">")) &&
		    !command.prints_no_table)
			commands->list[count++] = command;
	}
	if (!count)
		return 0;
	/* With no table between the two lines it is not known whose the next is, so it is a part.
	 */
	if (!commands->next && first.scope == SCOPE_GROUPS &&
	    commands->list[0].scope == SCOPE_WHOLE)
		commands->list[0] = first;
	commands->count = count;
	commands->next = 0;
	return 1;
}

struct freesp_command freesp_commands_next(struct freesp_commands *commands)
{
	struct freesp_command last;

	if (commands->next < commands->count)
		return commands->list[commands->next++];
	last = commands->list[commands->count ? commands->count - 1 : 0];
	last.is_shown &= last.is_looped;
	return last;
}

void freesp_commands_free(struct freesp_commands *commands)
{
	u64_map_free(&commands->named_groups);
}
