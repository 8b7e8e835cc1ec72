#include "ager/workload/git/rota.h"

#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/text/jsonio.h"

static const struct {
	const char *key;
	size_t offset;
} counts[] = {
	{ "commit", offsetof(struct rota, commit) },
	{ "turn", offsetof(struct rota, turn) },
	{ "old_bytes", offsetof(struct rota, old_bytes) },
	{ "new_bytes", offsetof(struct rota, new_bytes) },
	{ "pull_bytes", offsetof(struct rota, pull_bytes) },
	{ "pulls", offsetof(struct rota, nr_pulls) },
	{ "drops", offsetof(struct rota, nr_drops) },
};

uint64_t rota_used_bytes(const struct rota *rota)
{
	return rota->turn * rota->new_bytes + (rota->nr_copies - rota->turn) * rota->old_bytes;
}

static bool pull_fits(const struct rota *rota, uint64_t budget_bytes)
{
	return !budget_bytes ||
	       rota_used_bytes(rota) + rota->new_bytes <= budget_bytes + rota->old_bytes;
}

static int add_copy(struct rota *rota, uint64_t number, struct error *err)
{
	if (array_reserve(rota->copies, rota->capacity, rota->nr_copies + 1, err))
		return -1;
	rota->copies[rota->nr_copies++] = number;
	return 0;
}

static bool takes_new_copy(const struct rota *rota, uint64_t max_copies, uint64_t budget_bytes)
{
	return !rota->nr_copies || (!rota->commit && !rota->nr_drops &&
				    rota->nr_copies < max_copies && pull_fits(rota, budget_bytes));
}

uint64_t rota_next_commit(const struct rota *rota, uint64_t max_copies, uint64_t budget_bytes)
{
	return rota->commit +
	       (rota->turn == rota->nr_copies && !takes_new_copy(rota, max_copies, budget_bytes));
}

int rota_advance(struct rota *rota, uint64_t max_copies, uint64_t budget_bytes, struct error *err)
{
	if (rota->turn < rota->nr_copies)
		return 0;
	if (takes_new_copy(rota, max_copies, budget_bytes))
		return add_copy(rota, rota->nr_copies + 1, err);
	rota->commit++;
	rota->turn = 0;
	rota->old_bytes = rota->new_bytes;
	return 0;
}

bool rota_must_drop(const struct rota *rota, uint64_t budget_bytes)
{
	return rota->turn && !pull_fits(rota, budget_bytes);
}

void rota_note_pull(struct rota *rota)
{
	rota->turn++;
	rota->nr_pulls++;
	rota->damaged = false;
}

void rota_note_drop(struct rota *rota)
{
	uint64_t *copy = &rota->copies[rota->turn];

	memmove(copy, copy + 1, (--rota->nr_copies - rota->turn) * sizeof(*copy));
	rota->nr_drops++;
	rota->damaged = false;
}

struct json_object *rota_to_json(const struct rota *rota)
{
	struct json_object *json = json_object_new_object();
	struct json_object *copies = json_put_array(json, "copies");

	for (size_t i = 0; i < rota->nr_copies; i++)
		json_put_u64(copies, NULL, rota->copies[i]);
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		json_put_u64(json, counts[i].key,
			     *(const uint64_t *)((const char *)rota + counts[i].offset));
	json_put_bool(json, "damaged", rota->damaged);
	return json;
}

int rota_from_json(struct rota *rota, const struct json_object *json, struct error *err)
{
	struct json_object *copies;

	if (json_get_array(json, "copies", &copies, err) ||
	    json_get_bool(json, "damaged", &rota->damaged, err))
		return -1;
	for (size_t i = 0; i < json_object_array_length(copies); i++) {
		if (add_copy(rota, json_object_get_uint64(json_object_array_get_idx(copies, i)),
			     err))
			return -1;
	}
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		if (json_get_u64(json, counts[i].key, (uint64_t *)((char *)rota + counts[i].offset),
				 err))
			return -1;
	}
	return rota->turn > rota->nr_copies ? error_set(err, ERANGE, "\"turn\" is out of range") :
					      0;
}

void rota_free(struct rota *rota)
{
	free(rota->copies);
	*rota = (struct rota){ 0 };
}
