#include "ager/workload/drift/plan.h"

#include "lib/text/units.h"

/* No file is larger than this part of the space, so deleting one hardly moves the fullness. */
#define LARGEST_FILE_PART 250
#define MAX_FILE_BYTES (64 * GIB)
/* Random reads, writes and holes start at a multiple of this. */
#define RECORD_BYTES (4 * KIB)
#define SIZES_SAMPLED 20000

static int make_folders(struct drift_plan *plan, struct error *err)
{
	struct folder_set *set = &plan->all.folders;
	const uint64_t fanout = plan->args.fanout;

	/* Two levels: the folders 1 to fanout, and then those that hold the files. */
	for (uint64_t i = 0; i < fanout + fanout * fanout; i++) {
		struct op op = { .kind = OP_MKDIR };

		if (folder_set_add(set, (uint32_t)(i / fanout), err))
			return -1;
		op.path.folder = set->folders[set->count - 1].path;
		if (population_queue(&plan->all, &op, err))
			return -1;
	}
	return 0;
}

/* By other dice than the plan's, so that the count does not depend on the seed. */
static uint64_t count_usual_files(const struct drift_plan *plan)
{
	struct dice dice = plan->dice;
	uint64_t bytes = 0;

	dice.rng = rng_make(0, 0);
	for (uint32_t i = 0; i < SIZES_SAMPLED; i++)
		bytes += space_of_file(&plan->goal.space, dice_size(&dice));
	return workload_budget_bytes(&plan->goal) / (bytes / SIZES_SAMPLED);
}

int drift_plan_start(struct drift_plan *plan, struct error *err)
{
	const struct drift_args *args = &plan->args;
	const uint64_t budget_bytes = workload_budget_bytes(&plan->goal);
	const uint64_t max_bytes = min_u64(budget_bytes / LARGEST_FILE_PART, MAX_FILE_BYTES);
	const uint64_t release_bytes =
		(uint64_t)(args->release_share * (double)plan->goal.space.capacity_bytes);

	if (population_start(&plan->all, &plan->goal, err) || make_folders(plan, err))
		return -1;
	if (max_bytes < max_u64(args->median_bytes, plan->goal.space.block_bytes) ||
	    population_used_bytes(&plan->all) > budget_bytes / 4)
		return error_set(
			err, ENOSPC,
			"drift has only %s to fill; raise the size or --fullness, or lower --median-size or --fanout",
			format_size(budget_bytes).text);
	if (release_bytes > budget_bytes / 2)
		return error_set(err, EINVAL, "--release is more than half of --fullness");
	plan->dice = (struct dice){ .rng = rng_make(plan->goal.seed, 0),
				    .choice = args->choice,
				    .spread = args->spread,
				    .velocity = args->velocity,
				    .median_bytes = args->median_bytes,
				    .max_bytes = max_bytes,
				    .sigma = args->sigma };
	plan->usual_files = count_usual_files(plan);
	plan->max_files = 2 * plan->usual_files;
	plan->low_bytes = budget_bytes - release_bytes - max_bytes;
	plan->filling = true;
	return 0;
}

/* A folder for files, in which @file, unless it is NULL, has no name. There are at least four. */
static uint32_t choose_folder(struct drift_plan *plan, const struct drift_file *file)
{
	const uint64_t fanout = plan->args.fanout;
	uint32_t folder;

	do {
		folder = (uint32_t)(1 + fanout + rng_below(&plan->dice.rng, fanout * fanout));
	} while (file &&
		 (folder == file->folders[NAME_OWN] || folder == file->folders[NAME_HARDLINK] ||
		  folder == file->folders[NAME_SOFTLINK]));
	return folder;
}

/* Deletes files at random, but for the one numbered @spared, if the fullness is over its target. */
static int make_room(struct drift_plan *plan, uint64_t spared, struct error *err)
{
	struct population *all = &plan->all;
	uint64_t limit_bytes = workload_budget_bytes(&plan->goal);

	if (population_used_bytes(all) > limit_bytes && !plan->filling)
		limit_bytes -= (uint64_t)(plan->args.release_share *
					  (double)plan->goal.space.capacity_bytes);
	while (all->nr_files > 1 &&
	       (population_used_bytes(all) > limit_bytes || all->nr_files > plan->max_files)) {
		struct drift_file *file = &all->files[rng_below(&plan->dice.rng, all->nr_files)];

		if (file->number == spared)
			continue;
		if (population_delete(all, file, err))
			return -1;
		plan->nr_released++;
	}
	return 0;
}

/* Queues @op on the contents of @file, after any deletes that must make room for it. */
static int change(struct drift_plan *plan, struct drift_file *file, struct op op, struct error *err)
{
	op.path = population_path(&plan->all, file, NAME_OWN);
	op.fsync = rng_unit(&plan->dice.rng) < plan->args.fsync_share && !plan->filling;
	if (population_apply(&plan->all, file, &op, err) || make_room(plan, file->number, err))
		return -1;
	return population_queue(&plan->all, &op, err);
}

static int create(struct drift_plan *plan, uint64_t size_bytes, struct error *err)
{
	struct population *all = &plan->all;

	if (population_add(all, choose_folder(plan, NULL), err))
		return -1;
	return change(plan, &all->files[all->nr_files - 1],
		      (struct op){ .kind = OP_CREATE, .length_bytes = size_bytes }, err);
}

/* An operation on a random part of @file. */
static struct op choose_part(struct drift_plan *plan, const struct drift_file *file,
			     enum op_kind kind)
{
	struct op op = { .kind = kind, .path = population_path(&plan->all, file, NAME_OWN) };

	op.offset_bytes = round_down_to(rng_below(&plan->dice.rng, file->size_bytes), RECORD_BYTES);
	op.length_bytes = min_u64(dice_size(&plan->dice), file->size_bytes - op.offset_bytes);
	if (kind == OP_PUNCH)
		op.length_bytes = round_up_to(op.length_bytes, RECORD_BYTES);
	return op;
}

/* A file that would grow too large is replaced, as a full log is. */
static int append(struct drift_plan *plan, struct drift_file *file, struct error *err)
{
	const struct op op = { .kind = OP_APPEND,
			       .offset_bytes = file->size_bytes,
			       .length_bytes = dice_size(&plan->dice) };

	if (op.offset_bytes + op.length_bytes <= plan->dice.max_bytes)
		return change(plan, file, op, err);
	plan->nr_released++;
	plan->nr_filled++;
	return population_delete(&plan->all, file, err) ? -1 : create(plan, op.length_bytes, err);
}

static int name(struct drift_plan *plan, struct drift_file *file, enum name_kind kind,
		struct error *err)
{
	if (population_name(&plan->all, file, kind, choose_folder(plan, file), err))
		return -1;
	return make_room(plan, file->number, err);
}

static int act_on(struct drift_plan *plan, struct drift_file *file, enum op_kind kind,
		  struct error *err)
{
	struct op op = { .kind = kind, .path = population_path(&plan->all, file, NAME_OWN) };

	switch (kind) {
	case OP_DELETE:
		return population_delete(&plan->all, file, err);
	case OP_RENAME:
		return name(plan, file, NAME_OWN, err);
	case OP_HARDLINK:
		return name(plan, file, NAME_HARDLINK, err);
	case OP_SOFTLINK:
		return name(plan, file, NAME_SOFTLINK, err);
	case OP_APPEND:
		return append(plan, file, err);
	case OP_WRITE:
		op.length_bytes = dice_size(&plan->dice);
		return change(plan, file, op, err);
	case OP_RANDOM_WRITE:
	case OP_PUNCH:
		return change(plan, file, choose_part(plan, file, kind), err);
	case OP_TRUNCATE:
		op.offset_bytes = div_round_up(file->size_bytes, 3);
		return change(plan, file, op, err);
	case OP_RANDOM_READ:
		op = choose_part(plan, file, kind);
		break;
	case OP_READ:
		op.length_bytes = file->size_bytes;
		break;
	default: /* readdir, of the file's folder */
		op.path.file = 0;
	}
	return population_queue(&plan->all, &op, err);
}

/* Creates a file if there is room for it. Returns 1 if there was, 0 if not, or -1. */
static int fill(struct drift_plan *plan, struct error *err)
{
	const uint64_t size_bytes = dice_size(&plan->dice);
	const uint64_t used_bytes =
		population_used_bytes(&plan->all) + space_of_file(&plan->goal.space, size_bytes);

	if (used_bytes > workload_budget_bytes(&plan->goal))
		return 0;
	plan->nr_filled++;
	return create(plan, size_bytes, err) ? -1 : 1;
}

int drift_plan_step(struct drift_plan *plan, struct error *err)
{
	struct population *all = &plan->all;
	enum op_kind kind;

	if (plan->filling || population_used_bytes(all) < plan->low_bytes) {
		const int ret = fill(plan, err);

		if (ret)
			return ret < 0 ? -1 : 0;
		plan->filling = false;
	}
	kind = mix_draw(&plan->mix, &plan->dice.rng);
	plan->nr_drawn[kind]++;
	if (kind == OP_CREATE)
		return create(plan, dice_size(&plan->dice), err);
	if (kind == OP_REMOUNT)
		return population_queue(all, &(struct op){ .kind = kind }, err);
	return act_on(plan, &all->files[dice_file(&plan->dice, all->nr_files)], kind, err);
}
