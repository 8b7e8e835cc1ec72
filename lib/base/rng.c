#include "lib/base/rng.h"

#include "lib/base/bytes.h"

void rng_fill(struct rng *rng, void *buf, size_t length_bytes)
{
	/* A copy stays in a register: stores through @buf could alias *@rng. */
	struct rng local = *rng;
	uint8_t *at = buf;
	uint8_t tail[8];

	for (; length_bytes >= 8; at += 8, length_bytes -= 8)
		put_le64(at, rng_next(&local));
	if (length_bytes) {
		put_le64(tail, rng_next(&local));
		memcpy(at, tail, length_bytes);
	}
	*rng = local;
}
