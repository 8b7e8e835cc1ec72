/*
 * Which ticks are performed. A birth needs two, and the others only wear the free space; the fast
 * pace leaves most of those out, in a way that ends with the free space of the full one.
 */
#ifndef AGER_WORKLOAD_PROFILE_PACING_H
#define AGER_WORKLOAD_PROFILE_PACING_H

#include "ager/workload/profile/survivors.h"

enum pace {
	PACE_FULL,
	PACE_FAST,
	PACE_FAST_VERSION_1, /* of a run that a state of that version began */
};

/* Before a birth, the ticks used are the most that any of these gives, or all there are. */
struct pacing {
	double pairs;		/* of ticks; 1 or more */
	double share;		/* of the ticks since the last birth, beyond the birth's two */
	uint64_t commit_ops;	/* see pacing_commit_ops() */
	uint32_t closing_birth; /* the first of those that shape the last free space */
};

void pacing_choose(struct pacing *pacing, enum pace pace, const struct survivors *survivors);

/*
 * How many of the @gap ticks that lead to birth number @birth are used, its own included. Like @gap
 * it is even, so an even number of slots is vacant on the eve of a birth: there is always a move,
 * and a large file that went alone is back before the survivor's slot is cleared.
 */
uint64_t pacing_ticks(const struct pacing *pacing, uint64_t gap, uint32_t birth);

/* The most operations between two commits on the way to that birth; 0 for any number. */
uint64_t pacing_commit_ops(const struct pacing *pacing, uint64_t gap, uint32_t birth);

/* How many ticks are used in all. */
uint64_t pacing_length(const struct pacing *pacing, const struct survivors *survivors);

#endif
