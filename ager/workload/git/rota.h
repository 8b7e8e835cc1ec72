/*
 * Whose turn it is. In each round every copy of the repository pulls the next commit, or is dropped
 * if that would take too much space. All copies come out alike, so the first to pull shows what the
 * others will take.
 */
#ifndef AGER_WORKLOAD_GIT_ROTA_H
#define AGER_WORKLOAD_GIT_ROTA_H

#include <json.h>

#include "lib/base/error.h"

#define ROTA_MAX_COPIES 1000000

/* All zeros is the start. */
struct rota {
	uint64_t commit;
	uint64_t *copies; /* the numbers of those alive, ascending */
	size_t nr_copies, capacity;
	uint64_t turn;		       /* the copies before this index have the commit */
	uint64_t old_bytes, new_bytes; /* that a copy takes, before and after this round's pull */
	uint64_t pull_bytes;	       /* that the pull writes */
	uint64_t nr_pulls, nr_drops;
	bool damaged; /* git failed in the copy whose turn it is */
};

uint64_t rota_used_bytes(const struct rota *rota);

/*
 * Moves on to a turn that is still to be taken: in the first round, that of a new copy, as long as
 * there is room. A @budget_bytes of 0 is no limit.
 */
int rota_advance(struct rota *rota, uint64_t max_copies, uint64_t budget_bytes, struct error *err);

/* The commit that rota_advance() would move on to. */
uint64_t rota_next_commit(const struct rota *rota, uint64_t max_copies, uint64_t budget_bytes);

/* Whether the copy whose turn it is must go. The first in a round never must. */
bool rota_must_drop(const struct rota *rota, uint64_t budget_bytes);

void rota_note_pull(struct rota *rota);
void rota_note_drop(struct rota *rota);

struct json_object *rota_to_json(const struct rota *rota);
int rota_from_json(struct rota *rota, const struct json_object *json, struct error *err);

void rota_free(struct rota *rota);

#endif
