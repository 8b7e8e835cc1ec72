/* What both trace targets do with the events that they have read. */
#ifndef TESTS_FUZZ_ROLLBACK_SETTLE_H
#define TESTS_FUZZ_ROLLBACK_SETTLE_H

#include <stdlib.h>

#include "rollback/saved/place.h"

/* Whatever a trace says, the ranges that come of it lie within the image. */
static inline void settle(struct ledger *ledger)
{
	char path[] = "file";
	const struct device file = { .path = path, .size_bytes = 16 * MIB };
	const struct place_request request = { .dev = &file, .image_bytes = 8 * MIB };
	struct extent_set ranges = { 0 };
	struct error err;

	if (ledger_close(ledger, &err) == 0 && place_writes(ledger, &request, &ranges, &err) == 0 &&
	    extent_set_end(&ranges) > request.image_bytes)
		abort();
	extent_set_free(&ranges);
}

#endif
