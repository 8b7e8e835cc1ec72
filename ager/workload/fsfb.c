/*
 * The free-space fragmentation benchmark of Conway et al., "Filesystem Aging: It's more Usage than
 * Fullness" (HotStorage 2019): fill random folders with small files; then, round after round,
 * delete a share of them at random and write as much again into one new folder.
 */
#include <inttypes.h>
#include <stdlib.h>

#include "ager/workload/folder_set.h"
#include "ager/workload/headroom.h"
#include "ager/workload/registry.h"
#include "ager/workload/settings.h"
#include "lib/base/array.h"
#include "lib/base/rng.h"
#include "lib/cli/output.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

#define MAX_FOLDERS 10000000
/* With fewer files than this, one file more or less would miss the fullness by far. */
#define MIN_FILES 20
/* Files of up to this many blocks are seldom in enough pieces to need an extent tree. */
#define MIN_SPLIT_BLOCKS 16

struct fsfb_args {
	uint64_t nr_rounds;
	double replaced_share;
	uint64_t nr_folders;
	uint64_t min_bytes, max_bytes;
};

struct small_file {
	uint64_t number;
	uint32_t folder;
	uint32_t size_bytes;
};

struct fsfb {
	struct workload workload;
	struct fsfb_args args;
	struct workload_goal goal;
	struct rng rng;
	struct folder_set folders;
	struct small_file *files;
	size_t nr_files, capacity;
	uint64_t content_bytes; /* the files' sizes */
	uint64_t file_bytes;	/* and the space that they take */
	uint64_t round;		/* under way; the first filling is round 0 */
	uint64_t kept_bytes;	/* this round deletes until the sizes add up to no more */
	uint64_t full_bytes;	/* and creates until this much is in use */
	uint64_t tick;
};

static const struct fsfb_args defaults = { .nr_rounds = 500,
					   .replaced_share = 0.05,
					   .nr_folders = 1000,
					   .min_bytes = KIB,
					   .max_bytes = 150 * KIB };

#define FIELD(name) offsetof(struct fsfb_args, name)

const struct cli_option fsfb_options[] = {
	{ "rounds", CLI_COUNT, FIELD(nr_rounds), "N", .max = MAX_FOLDERS,
	  .help = "the rounds of replacement; the default is 500" },
	{ "replace", CLI_SHARE, FIELD(replaced_share), "SHARE",
	  .help = "the bytes that each round deletes and writes again; the default is 5%" },
	{ "folders", CLI_COUNT, FIELD(nr_folders), "N", .min = 1, .max = MAX_FOLDERS,
	  .help = "the random folders to start with; the default is 1000" },
	{ "min-file-size", CLI_SIZE, FIELD(min_bytes), "SIZE", .min = 1, .max = GIB,
	  .help = "the smallest file; the default is 1K" },
	{ "max-file-size", CLI_SIZE, FIELD(max_bytes), "SIZE", .min = 1, .max = GIB,
	  .help = "the largest file; the default is 150K" },
	{ 0 },
};

static struct fsfb *own(const struct workload *workload)
{
	return container_of(workload, struct fsfb, workload);
}

static int read_args(struct fsfb_args *args, const struct json_object *settings, struct error *err)
{
	if (options_from_json(settings, fsfb_options, args, err))
		return -1;
	if (args->min_bytes > args->max_bytes)
		return error_set(err, EINVAL, "--min-file-size is above --max-file-size, %s",
				 format_size(args->max_bytes).text);
	if (args->replaced_share == 0)
		return error_set(err, EINVAL, "--replace must be above 0");
	return 0;
}

static int configure(const struct cli *cli, const void *raw_args, struct json_object *settings,
		     struct error *err)
{
	struct fsfb_args args;

	options_to_json(settings, cli, fsfb_options, raw_args, &defaults);
	return read_args(&args, settings, err);
}

static int size_up(struct fsfb *self, struct error *err)
{
	const struct fsfb_args *args = &self->args;
	const struct space *space = &self->goal.space;
	const uint64_t budget_bytes = workload_budget_bytes(&self->goal);
	const uint64_t nr_folders = args->nr_folders + args->nr_rounds;
	const uint64_t least_bytes = nr_folders * space_of_folder(space, 0) +
				     MIN_FILES * space_of_file(space, args->max_bytes);
	const uint64_t mean_bytes = (args->min_bytes + args->max_bytes) / 2;
	const uint64_t nr_files =
		budget_bytes / (space->inode_bytes + max_u64(mean_bytes, space->block_bytes));

	if (budget_bytes < least_bytes)
		return error_set(
			err, ENOSPC,
			"fsfb needs %s for its %s folders and a few files, and has %s; raise the size or --fullness, or lower --folders, --rounds or --max-file-size",
			format_size(least_bytes).text, format_count(nr_folders).text,
			format_size(budget_bytes).text);
	self->workload.nr_ops = nr_files + (uint64_t)(2 * args->replaced_share *
						      (double)args->nr_rounds * (double)nr_files);
	self->workload.nr_inodes = nr_folders + nr_files + nr_files / 8 + 2 * MIN_FILES;
	return 0;
}

static void close_fsfb(struct workload *workload)
{
	struct fsfb *self = own(workload);

	folder_set_free(&self->folders);
	free(self->files);
	free(self);
}

static int open_fsfb(struct workload **out, const struct json_object *settings,
		     const struct workload_goal *goal, struct error *err)
{
	struct fsfb *self = calloc(1, sizeof(*self));

	if (!self)
		return error_no_memory(err);
	self->workload.type = &fsfb_workload;
	self->goal = *goal;
	headroom_keep(&self->goal, &self->workload);
	self->full_bytes = workload_budget_bytes(&self->goal);
	self->rng = rng_make(goal->seed, 0);
	if (read_args(&self->args, settings, err) || size_up(self, err) ||
	    folder_set_start(&self->folders, &self->goal.space, err)) {
		close_fsfb(&self->workload);
		return -1;
	}
	*out = &self->workload;
	return 0;
}

static int make_folder(struct fsfb *self, struct op *op, struct error *err)
{
	struct folder_set *set = &self->folders;

	if (folder_set_add(set, (uint32_t)rng_below(&self->rng, set->count), err))
		return -1;
	op->kind = OP_MKDIR;
	op->round = (uint32_t)self->round;
	op->path.folder = set->folders[set->count - 1].path;
	return 1;
}

static uint64_t draw_size(const struct fsfb_args *args, struct rng *rng)
{
	return args->min_bytes + rng_below(rng, args->max_bytes - args->min_bytes + 1);
}

static bool has_room_for(const struct fsfb *self, uint64_t size_bytes)
{
	return self->workload.used_bytes + space_of_file(&self->goal.space, size_bytes) <=
	       self->full_bytes;
}

/* Returns 0 once the file system is full. */
static int create_file(struct fsfb *self, struct op *op, struct error *err)
{
	const struct fsfb_args *args = &self->args;
	const uint64_t size_bytes = draw_size(args, &self->rng);
	const uint32_t folder =
		(uint32_t)(self->round ? self->folders.count - 1 :
					 1 + rng_below(&self->rng, args->nr_folders));

	if (!has_room_for(self, size_bytes))
		return 0;
	if (array_reserve(self->files, self->capacity, self->nr_files + 1, err))
		return -1;
	op->kind = OP_CREATE;
	op->round = (uint32_t)self->round;
	op->path = (struct op_path){ self->folders.folders[folder].path, ++self->tick };
	op->length_bytes = size_bytes;
	self->files[self->nr_files++] =
		(struct small_file){ self->tick, folder, (uint32_t)size_bytes };
	self->content_bytes += size_bytes;
	self->file_bytes += space_of_file(&self->goal.space, size_bytes);
	folder_set_add_entry(&self->folders, folder);
	return 1;
}

static int delete_file(struct fsfb *self, struct op *op)
{
	struct small_file *file = &self->files[rng_below(&self->rng, self->nr_files)];

	op->kind = OP_DELETE;
	op->path = (struct op_path){ self->folders.folders[file->folder].path, file->number };
	self->tick++;
	self->content_bytes -= file->size_bytes;
	self->file_bytes -= space_of_file(&self->goal.space, file->size_bytes);
	folder_set_remove_entry(&self->folders, file->folder);
	*file = self->files[--self->nr_files];
	return 1;
}

static bool has_its_folders(const struct fsfb *self)
{
	return self->folders.count > self->args.nr_folders + self->round;
}

/* A round deletes, makes its folder, and fills up. Returns 0 at its end. */
static int continue_round(struct fsfb *self, struct op *op, struct error *err)
{
	if (has_its_folders(self))
		return create_file(self, op, err);
	if (self->content_bytes > self->kept_bytes)
		return delete_file(self, op);
	return make_folder(self, op, err);
}

static void start_round(struct fsfb *self)
{
	const struct fsfb_args *args = &self->args;
	const bool can_split = args->max_bytes > MIN_SPLIT_BLOCKS * self->goal.space.block_bytes;

	self->round++;
	self->kept_bytes = (uint64_t)((1 - args->replaced_share) * (double)self->content_bytes);
	self->full_bytes = workload_budget_bytes(&self->goal) -
			   headroom_for_fragments(&self->goal, can_split ? self->nr_files : 0,
						  args->replaced_share * (double)self->round);
}

static int next(struct workload *workload, struct op *op, struct error *err)
{
	struct fsfb *self = own(workload);
	int ret = continue_round(self, op, err);

	if (ret == 0 && self->round < self->args.nr_rounds) {
		start_round(self);
		ret = continue_round(self, op, err);
	}
	if (ret == 0)
		workload->nr_ticks = self->tick;
	workload->used_bytes = self->file_bytes + self->folders.used_bytes;
	return ret;
}

static bool is_complete(const struct workload *workload)
{
	const struct fsfb *self = own(workload);
	struct rng rng = self->rng;

	return self->round == self->args.nr_rounds && has_its_folders(self) &&
	       !has_room_for(self, draw_size(&self->args, &rng));
}

static void report(const struct workload *workload, struct json_object *result)
{
	json_put_u64(result, "rounds", own(workload)->round);
}

static void print(const struct json_object *result)
{
	cli_print_field("rounds", "%" PRIu64, json_object_get_uint64(json_find(result, "rounds")));
}

const struct workload_type fsfb_workload = {
	.default_fullness = 0.95,
	.default_allocation = ALLOCATE_BUFFERED,
	.configure = configure,
	.open = open_fsfb,
	.next = next,
	.is_complete = is_complete,
	.close = close_fsfb,
	.report = report,
	.print = print,
};
