#include "lib/text/suggest.h"

#include <ctype.h>
#include <strings.h>

#include "lib/base/util.h"

#define LONGEST_NAME 48

static bool same_letter(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours, whatever the letter case. */
static size_t edit_distance(const char *a, size_t length_a, const char *b, size_t length_b)
{
	uint8_t cost[LONGEST_NAME + 1][LONGEST_NAME + 1] = { { 0 } };

	for (size_t i = 0; i <= length_a; i++) {
		for (size_t j = 0; j <= length_b; j++) {
			uint64_t best = i + j;

			if (i && j)
				best = min_u64(min_u64(cost[i - 1][j], cost[i][j - 1]) + 1,
					       cost[i - 1][j - 1] +
						       (same_letter(a[i - 1], b[j - 1]) ? 0U : 1U));
			if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
			    same_letter(a[i - 2], b[j - 1]))
				best = min_u64(best, cost[i - 2][j - 2] + 1U);
			cost[i][j] = (uint8_t)best;
		}
	}
	return cost[length_a][length_b];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
	const size_t typed_length = strlen(suggestion->typed), name_length = strlen(name);
	size_t distance;

	if (!typed_length || typed_length > LONGEST_NAME || name_length > LONGEST_NAME)
		return;
	distance = edit_distance(suggestion->typed, typed_length, name, name_length);
	if (distance > 1 && typed_length >= 3 &&
	    strncasecmp(suggestion->typed, name, typed_length) == 0)
		distance = 1;
	if (distance > (typed_length + 2) / 3 ||
	    (suggestion->best && distance >= suggestion->distance))
		return;
	suggestion->best = name;
	suggestion->distance = distance;
}

const char *suggest_nearest(const char *typed, const char *const *names)
{
	struct suggestion suggestion = { .typed = typed };

	for (; *names; names++)
		suggestion_offer(&suggestion, *names);
	return suggestion.best;
}
