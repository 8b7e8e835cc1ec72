/*
 * Numbers that change when a device is changed by another way than through itself. Taken twice,
 * they show whether it may have been.
 */
#ifndef ROLLBACK_DIRTY_WITNESS_H
#define ROLLBACK_DIRTY_WITNESS_H

#include <sys/types.h>

#include "rollback/dirty/dirty.h"

#define MAX_WITNESSES 64

enum witness_scope {
	/* How it is mapped, and other devices that reach its bytes. These hold while it is written.
	 */
	WITNESS_BESIDE,
	/* Those, the layers beneath it, and passthrough commands. These hold while it is left
	 * alone. */
	WITNESS_ALL,
};

/* All zeros is one that vouches for nothing. */
struct witnesses {
	size_t count;
	uint64_t values[MAX_WITNESSES];
};

/* Waits a bounded time for what follows the last write: udev's look at it, an array's own notes. */
void witnesses_settle(dev_t devno);

int witnesses_take(struct witnesses *witnesses, dev_t devno, enum witness_scope scope,
		   struct error *err);

/* Casts doubt on @dirty, naming what has changed since @before was taken. */
void witnesses_check(const struct witnesses *before, dev_t devno, enum witness_scope scope,
		     struct dirty_set *dirty);

#endif
