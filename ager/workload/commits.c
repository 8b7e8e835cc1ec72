#include "ager/workload/commits.h"

#include "ager/workload/headroom.h"
#include "lib/text/jsonio.h"

/*
 * Geriatrix never syncs, so in its runs ext4 commits when it has run out of blocks, having given
 * the last crumbs to one file. That follows the plan and not the clock, so it is left to happen,
 * and the plan's commit comes just after.
 */
#define EXT4_SHARE 1.1
/* Short of space, Btrfs flushes at nearly every call, and takes twice as long. */
#define USUAL_SHARE 0.25
/* Below what fills a large journal, which would start a commit that ends at no set operation. */
#define MAX_OPS 32768
/* The kernel starts writeback by itself at a tenth of the memory; ext4 at half the free space. */
#define MAX_DIRTY_BYTES (64 * MIB)
#define DIRTY_PART 3
/*
 * The free extents nearly double between one running out and the next. One commit comes when this
 * many times the free space is still to be taken, so that every plan ends equally far between two.
 */
#define LAST_TURNOVERS 1.8

static uint64_t free_bytes_of(const struct commit_plan *plan)
{
	return plan->room_bytes - min_u64(plan->room_bytes, plan->used_bytes);
}

static void start_interval(struct commit_plan *plan)
{
	plan->nr_ops = 0;
	plan->space_left_bytes = (uint64_t)(plan->rule.share * (double)free_bytes_of(plan));
	plan->dirty_left_bytes = min_u64(plan->rule.dirty_bytes, free_bytes_of(plan) / DIRTY_PART);
}

void commit_plan_start(struct commit_plan *plan, const struct workload *workload,
		       const struct workload_goal *goal)
{
	const struct space *space = &goal->space;

	*plan = (struct commit_plan){
		.rule.share = space_is_ext4(space) ? EXT4_SHARE : USUAL_SHARE,
		.rule.ops = MAX_OPS,
		.rule.dirty_bytes = goal->allocate == ALLOCATE_BUFFERED ? MAX_DIRTY_BYTES : 0,
		.room_bytes = space->capacity_bytes -
			      min_u64(space->capacity_bytes,
				      space->base_bytes + headroom_reserved_bytes(goal)),
		.used_bytes = workload->used_bytes,
	};
	start_interval(plan);
}

static bool comes_near_end(const struct commit_plan *plan, const struct workload *workload)
{
	return !plan->is_near_end && workload->bytes_to_come &&
	       (double)workload->bytes_to_come <= LAST_TURNOVERS * (double)free_bytes_of(plan);
}

bool commit_plan_step(struct commit_plan *plan, const struct workload *workload,
		      const struct op *op)
{
	const uint64_t taken_bytes =
		workload->used_bytes - min_u64(workload->used_bytes, plan->used_bytes);
	const uint64_t dirtied_bytes =
		op_writes(op) && plan->rule.dirty_bytes ? op->length_bytes : 0;
	const bool nears_end = comes_near_end(plan, workload);
	const uint64_t most_ops = workload->commit_ops ?
					  min_u64(workload->commit_ops, plan->rule.ops) :
					  plan->rule.ops;
	/* What a task will write is not known. */
	const bool due = op->task || op->round != plan->round || plan->nr_ops >= most_ops ||
			 nears_end || plan->space_is_spent ||
			 dirtied_bytes > plan->dirty_left_bytes;

	if (due) {
		plan->count++;
		start_interval(plan);
	}
	plan->used_bytes = workload->used_bytes;
	plan->round = op->round;
	plan->is_near_end |= nears_end;
	plan->nr_ops++;
	plan->space_is_spent = taken_bytes > plan->space_left_bytes;
	plan->space_left_bytes -= min_u64(plan->space_left_bytes, taken_bytes);
	plan->dirty_left_bytes -= min_u64(plan->dirty_left_bytes, dirtied_bytes);
	return due;
}

struct json_object *commit_plan_to_json(const struct commit_plan *plan)
{
	struct json_object *json = json_object_new_object();

	json_put_double(json, "share", plan->rule.share);
	json_put_u64(json, "ops", plan->rule.ops);
	json_put_u64(json, "dirty_bytes", plan->rule.dirty_bytes);
	json_put_u64(json, "count", plan->count);
	return json;
}
