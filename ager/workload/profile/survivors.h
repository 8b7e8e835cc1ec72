/*
 * The files that will be there at the end, chosen before anything else. Each has a slot: a size and
 * a folder, which short-lived files occupy one after another until the survivor is born.
 *
 * Ticks count from 1. With K slots, the first K ticks are the rapid phase, in which each creates a
 * file. After that, survivors are born only on every second tick, so that the one before can clear
 * the slot. The last tick is always a birth, so the largest name in a tree is the plan's length.
 */
#ifndef AGER_WORKLOAD_PROFILE_SURVIVORS_H
#define AGER_WORKLOAD_PROFILE_SURVIVORS_H

#include "ager/workload/profile/folders.h"

/* Names stay exact in the doubles that awk and JSON use. */
#define SURVIVORS_MAX_TICKS 1e15

struct slot {
	uint64_t birth_tick; /* of its survivor */
	uint64_t occupant;   /* the birth tick of the file in it now, or 0 */
	uint32_t folder;
	uint8_t size_bin;
};

struct survivors {
	struct slot *slots; /* in the order of birth; the caller's to free */
	uint32_t count;
	uint64_t nr_ticks;
};

int survivors_choose(struct survivors *survivors, const struct profile *profile,
		     const struct census *census, const struct folders *folders, uint64_t seed,
		     struct error *err);

#endif
