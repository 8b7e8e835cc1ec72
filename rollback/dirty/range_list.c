#include "rollback/dirty/range_list.h"

#define KEY "\"ranges\":["
#define ENDING "]}"
/* So many fit a signed number of 64 bits. */
#define MAX_DIGITS 18

static bool read_number(const char **at, char before, uint64_t *number)
{
	const char *first = *at + 1, *end = first;

	if (**at != before)
		return false;
	for (*number = 0; *end >= '0' && *end <= '9' && end - first < MAX_DIGITS; end++)
		*number = *number * 10 + (uint64_t)(*end - '0');
	*at = end;
	return end > first && (*first != '0' || end == first + 1);
}

bool range_list_next(const char **list, uint64_t *offset_bytes, uint64_t *length_bytes)
{
	const char *at = *list;

	if (!read_number(&at, '[', offset_bytes) || !read_number(&at, ',', length_bytes) ||
	    *at++ != ']' || (*at != ']' && (at[0] != ',' || at[1] != '[')))
		return false;
	*list = at + (*at == ',');
	return true;
}

struct json_object *range_list_set_apart(char *line, const char **list)
{
	char *key = strstr(line, KEY), *first, kept[sizeof(ENDING) - 1];
	uint64_t offset_bytes, length_bytes;
	struct json_object *doc;
	struct error ignored;
	const char *at;

	if (!key || key == line || (key[-1] != '{' && key[-1] != ','))
		return NULL;
	at = *list = first = key + strlen(KEY);
	while (range_list_next(&at, &offset_bytes, &length_bytes))
		continue;
	if (at == first || strcmp(at, ENDING) != 0)
		return NULL;
	memcpy(kept, first, sizeof(kept));
	memcpy(first, ENDING, sizeof(kept));
	json_parse(&doc, line, (size_t)(first - line) + sizeof(kept), &ignored);
	memcpy(first, kept, sizeof(kept));
	return doc;
}
