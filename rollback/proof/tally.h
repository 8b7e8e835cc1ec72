/*
 * A counter for a disk that has none, which is brd. The kernel adds up the writes in a histogram of
 * another instance, which has no buffer to overflow and no switch in common with the tracer.
 */
#ifndef ROLLBACK_PROOF_TALLY_H
#define ROLLBACK_PROOF_TALLY_H

#include <sys/types.h>

#include "rollback/ftrace/instance.h"

/* All zeros is a closed one. */
struct tally {
	struct instance instance;
	bool watches_pages;
};

int tally_open(struct tally *tally, dev_t disk, struct error *err);
void tally_close(struct tally *tally);

/* The sectors changed on the whole disk so far. Fails if some may have been missed since last time.
 */
int tally_read(const struct tally *tally, uint64_t *nr_sectors, struct error *err);

#endif
