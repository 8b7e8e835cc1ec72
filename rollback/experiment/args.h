/* The options of run and compare. An experiment of run is one with a single image. */
#ifndef ROLLBACK_EXPERIMENT_ARGS_H
#define ROLLBACK_EXPERIMENT_ARGS_H

#include "rollback/live/choose.h"
#include "rollback/undo/cache.h"

#define MAX_ROUNDS 100000

enum order {
	ORDER_INTERLEAVED,
	ORDER_BLOCKED,
};

extern const char *const order_names[];

struct mount_args {
	const char *folder; /* NULL leaves the raw device to the command */
	const char *options;
	uint64_t partition; /* 0 for the device itself */
	bool trim;
	bool shared;
};

struct experiment_args {
	struct baseline_args baseline;
	struct mount_args mount;
	struct tracer_args tracer;
	struct cache_args cache;
	uint64_t repeat, warmup;
	bool assume_restored;
	bool keep_going;

	struct cli_list metrics;
	const char *prepare, *conclude;
	bool files;
	const char *output;
	bool resume;

	const char *save; /* of run alone */

	/* Of compare alone. */
	struct cli_list images;
	const char *reference;
	enum order order;
	uint64_t seed;
	bool csv, markdown;
};

#define EXPERIMENT_FIELD(name) offsetof(struct experiment_args, name)

/* What the two commands' tables share. */
extern const struct cli_option loop_options[], measuring_options[];

static inline bool is_comparison(const struct experiment_args *args)
{
	return args->images.count;
}

/* Fails for options that contradict each other. */
int experiment_args_check(struct cli *cli, const void *args, struct error *err);

#endif
