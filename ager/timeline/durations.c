#include "ager/timeline/durations.h"

#include "lib/text/jsonio.h"

#define COMMIT_KEY "commit"

void durations_add(struct durations *durations, uint32_t worker, enum op_kind kind,
		   uint64_t nanoseconds)
{
	/* The flags share a cache line, so it is written only once. */
	if (!durations->has_worked[worker])
		durations->has_worked[worker] = true;
	latencies_add(&durations->recent[worker][kind], nanoseconds);
}

static void put_and_move(struct json_object *json, const char *key, struct latencies *recent,
			 struct latencies *all)
{
	if (recent->count)
		json_put(json, key, latencies_to_json(recent));
	latencies_move(all, recent);
}

void durations_put_recent(struct durations *durations, struct json_object *sample)
{
	struct json_object *json = json_put_object(sample, "latency");

	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		struct latencies recent = { 0 };

		for (uint32_t worker = 0; worker < PARALLEL_MAX_THREADS; worker++) {
			if (durations->has_worked[worker])
				latencies_move(&recent, &durations->recent[worker][kind]);
		}
		put_and_move(json, op_kind_name(kind), &recent, &durations->all[kind]);
	}
	put_and_move(sample, COMMIT_KEY, &durations->recent_commits, &durations->all_commits);
}

static struct json_object *describe_all(const struct durations *durations,
					struct json_object *(*describe)(const struct latencies *))
{
	struct json_object *json = json_object_new_object();

	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		if (durations->all[kind].count)
			json_put(json, op_kind_name(kind), describe(&durations->all[kind]));
	}
	if (durations->all_commits.count)
		json_put(json, COMMIT_KEY, describe(&durations->all_commits));
	return json;
}

struct json_object *durations_table(const struct durations *durations)
{
	return describe_all(durations, latencies_to_json);
}

struct json_object *durations_save(const struct durations *durations)
{
	return describe_all(durations, latencies_save);
}

static int load_one(struct latencies *latencies, const struct json_object *json, const char *key,
		    struct error *err)
{
	*latencies = (struct latencies){ 0 };
	if (json_find(json, key) && latencies_load(latencies, json_find(json, key), err))
		return error_wrap(err, "the latencies of %s", key);
	return 0;
}

int durations_load(struct durations *durations, const struct json_object *json, struct error *err)
{
	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		if (load_one(&durations->all[kind], json, op_kind_name(kind), err))
			return -1;
	}
	return load_one(&durations->all_commits, json, COMMIT_KEY, err);
}
