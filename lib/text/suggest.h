/* "Did you mean ...?" for a mistyped name. */
#ifndef LIB_TEXT_SUGGEST_H
#define LIB_TEXT_SUGGEST_H

#include <stddef.h>

/* Start as { .typed = word }, offer each known name, and read @best, which is NULL if none is near.
 */
struct suggestion {
	const char *typed;
	const char *best;
	size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *name);

/* The nearest of @names, which end in NULL, or NULL. */
const char *suggest_nearest(const char *typed, const char *const *names);

#endif
