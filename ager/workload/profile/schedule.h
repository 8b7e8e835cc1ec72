/*
 * What happens on each tick. The rapid phase fills every slot. After that a coin decides between
 * deleting a short-lived file and filling a vacant slot with a new one, except where a survivor's
 * birth is due. Only a little space is ever vacant, so the fullness, the sizes and the depths hold
 * all along; and the last birth fills the last slot, so at the end they are exact.
 */
#ifndef AGER_WORKLOAD_PROFILE_SCHEDULE_H
#define AGER_WORKLOAD_PROFILE_SCHEDULE_H

#include "ager/workload/profile/pacing.h"
#include "lib/base/rng.h"

/* How the file to delete is drawn. */
enum churn {
	CHURN_EVEN,    /* from each size bin alike */
	CHURN_NATURAL, /* from all files alike */
};

/* A set of slots. */
struct pool {
	uint32_t *slots;
	uint32_t count;
};

struct schedule {
	struct survivors *survivors;
	const struct census *census;
	const struct pacing *pacing;
	enum churn churn;
	struct rng rng;

	uint64_t tick;		    /* the last that was used */
	uint32_t nr_born;	    /* of the survivors */
	const struct slot *awaited; /* the survivor for which ticks were last skipped */
	uint64_t commit_ops;	    /* what the pacing asks for until its birth */

	/* A slot whose survivor is not yet born is in one of these. */
	struct pool vacant;
	struct pool
		occupied[PROFILE_MAX_BINS]; /* by size bin; with natural churn, all in the first */
	uint32_t *place;		    /* each slot's index in its pool */
	uint8_t stocked[PROFILE_MAX_BINS];  /* the occupied pools that are not empty */
	uint32_t nr_stocked;

	uint64_t vacant_bytes, max_vacant_bytes;
	uint32_t doomed; /* the slot to be cleared as soon as there is room, or SCHEDULE_NO_SLOT */
	uint64_t doomed_bytes;
};

#define SCHEDULE_NO_SLOT UINT32_MAX

/* The file that is created or deleted on one tick. */
struct move {
	const struct slot *slot;
	uint64_t file;
	bool creates;
};

/* Set the first four fields, and zero the rest. Call schedule_free() even if it fails. */
int schedule_start(struct schedule *schedule, const struct workload_goal *goal, struct error *err);
void schedule_free(struct schedule *schedule);

/* The space of the files that are still to be created, found by making every move in a copy. */
int schedule_bytes_to_come(const struct schedule *schedule, uint64_t *bytes, struct error *err);

/* Takes constant time. Returns false at the end. */
bool schedule_next(struct schedule *schedule, struct move *move);

#endif
