#include "ager/exec/executor.h"

#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/rng.h"
#include "lib/base/stop.h"

/* Confidence is costly to compute, so it is checked after each such part of what remains. */
#define CONFIDENCE_CHECK_PART 8
#define MAX_DEADLINE_SECONDS 1e9

const char *const stop_reason_names[] = { "converged",	"time",	      "ops",
					  "overwrites", "confidence", "signal",
					  "no-space",	"error",      NULL };

struct executor {
	struct workload *workload;
	struct executor_options options;
	struct bookmark *bookmark;
	struct batch batch;
	struct tally planned; /* what the tally will be once the batch is done */
	bool commit_due;      /* before the operation that was planned last */
	struct op held;	      /* that operation, until the commit is made */
	bool holds;
	uint32_t last_round;	 /* of the last operation in the trail */
	bool committed;		 /* and nothing was performed since */
	struct round_time round; /* under way; its number is 0 if none is being timed */
	uint64_t confidence_due_ops;
	double start_seconds; /* as if there had been no break */
};

static void count(struct tally *tally, const struct op *op)
{
	tally->ops += op->kind != OP_MKDIR;
	if (op->kind == OP_CREATE || op->kind == OP_APPEND)
		tally->allocated_bytes += op->length_bytes;
	if (op->task)
		tally->allocated_bytes += op->task->allocated_bytes;
	tally->files += op->kind == OP_CREATE || op->kind == OP_HARDLINK;
	tally->files -= op->kind == OP_DELETE && tally->files;
}

/* Plans one operation into the batch's next item, without adding it. Returns as next() does. */
static int plan(struct executor *executor, struct error *err)
{
	struct commit_plan *commits = executor->options.commits;
	struct op *op = &executor->batch.items[executor->batch.count].op;
	int ret;

	*op = (struct op){ 0 };
	ret = executor->workload->type->next(executor->workload, op, err);
	executor->commit_due =
		ret > 0 && commits && commit_plan_step(commits, executor->workload, op);
	return ret;
}

/* Takes the batch's next item into the hash of the plan. */
static void extend_trail(struct executor *executor, uint64_t *trail)
{
	struct batch_item *item = &executor->batch.items[executor->batch.count];

	executor->last_round = item->op.round;
	item->trail = *trail;
	*trail =
		rng_mix(*trail + item->op.kind + (item->op.path.file << 5)) ^ item->op.length_bytes;
}

static void add_to_batch(struct executor *executor, uint64_t position)
{
	struct batch_item *item = &executor->batch.items[executor->batch.count++];

	item->position = position;
	atomic_init(&item->done, false);
	count(&executor->planned, &item->op);
}

/* Plans again what was planned before the stop. What was not performed then starts the batch. */
static int replay(struct executor *executor, struct error *err)
{
	const struct bookmark *bookmark = executor->bookmark;
	const struct batch *batch = &executor->batch;
	uint64_t position = 0, trail = 0;
	int ret = 1;

	for (; position < bookmark->planned && batch->count < BATCH_MAX_OPS; position++) {
		if (position % BATCH_MAX_OPS == 0 && stop_check(err))
			return -1;
		ret = plan(executor, err);
		if (ret <= 0)
			break;
		extend_trail(executor, &trail);
		if (batch->count < bookmark->nr_pending &&
		    bookmark->pending[batch->count] == position)
			add_to_batch(executor, position);
	}
	if (ret < 0)
		return -1;
	if (position != bookmark->planned || trail != bookmark->trail ||
	    batch->count != bookmark->nr_pending)
		return error_set(
			err, ESTALE,
			"the plan differs from the one that was stopped: the state was edited, or is from another version of ager");
	return 0;
}

static bool is_confident(struct executor *executor)
{
	const struct workload *workload = executor->workload;
	const uint64_t ops = executor->planned.ops;

	if (ops < executor->confidence_due_ops || ops >= workload->nr_ops)
		return false;
	executor->confidence_due_ops = ops + 1 + (workload->nr_ops - ops) / CONFIDENCE_CHECK_PART;
	return workload->type->confidence(workload) >= executor->options.limits.confidence;
}

/* These limits are met in planning, so they stop a run at the same operation every time. */
static bool limit_is_met(struct executor *executor, enum stop_reason *stop)
{
	const struct limits *limits = &executor->options.limits;

	if (limits->ops && executor->planned.ops >= limits->ops)
		*stop = STOP_OPS;
	else if (limits->allocated_bytes &&
		 executor->planned.allocated_bytes >= limits->allocated_bytes)
		*stop = STOP_OVERWRITES;
	else if (limits->confidence > 0 && is_confident(executor))
		*stop = STOP_CONFIDENCE;
	else
		return false;
	return true;
}

static bool batch_is_ready(const struct executor *executor)
{
	const struct batch *batch = &executor->batch;
	const struct observer *observer = executor->options.batch.observer;

	if (!batch->count)
		return false;
	return batch->count == BATCH_MAX_OPS || op_runs_alone(&batch->items[batch->count - 1].op) ||
	       (observer && observer->due_ops == executor->planned.ops);
}

static void accept_planned(struct executor *executor)
{
	extend_trail(executor, &executor->bookmark->trail);
	add_to_batch(executor, executor->bookmark->planned++);
}

/* Returns 1 if there is more to plan, 0 with *@stop set if not, or -1. */
static int fill_batch(struct executor *executor, enum stop_reason *stop, struct error *err)
{
	struct batch *batch = &executor->batch;

	if (executor->holds) {
		executor->holds = false;
		batch->items[batch->count].op = executor->held;
		accept_planned(executor);
	}
	while (!batch_is_ready(executor)) {
		int ret;

		if (limit_is_met(executor, stop))
			return 0;
		ret = plan(executor, err);
		if (ret <= 0) {
			*stop = STOP_CONVERGED;
			return ret;
		}
		if (executor->commit_due) {
			executor->held = batch->items[batch->count].op;
			executor->holds = true;
			break;
		}
		accept_planned(executor);
	}
	return 1;
}

/* What was planned after the last operation performed is simply planned again on resuming. */
static void take_back_undone_tail(struct batch *batch, struct bookmark *bookmark)
{
	for (; batch->count; batch->count--) {
		const struct batch_item *last = &batch->items[batch->count - 1];

		if (atomic_load(&last->done) || last->position + 1 != bookmark->planned)
			break;
		bookmark->planned--;
		bookmark->trail = last->trail;
	}
}

/* Empties the batch into the bookmark. */
static void record_batch(struct executor *executor, bool all_done)
{
	struct bookmark *bookmark = executor->bookmark;

	if (!all_done)
		take_back_undone_tail(&executor->batch, bookmark);
	bookmark->nr_pending = 0;
	bookmark->tally.seconds = clock_seconds() - executor->start_seconds;
	for (uint32_t i = 0; i < executor->batch.count; i++) {
		const struct batch_item *item = &executor->batch.items[i];

		if (all_done || atomic_load(&item->done))
			count(&bookmark->tally, &item->op);
		else
			bookmark->pending[bookmark->nr_pending++] = item->position;
	}
	executor->batch.count = 0;
	/* What a task allocates is known only now. */
	executor->planned = bookmark->tally;
}

static int commit(struct executor *executor, struct error *err)
{
	const struct batch_options *options = &executor->options.batch;
	const uint64_t start_ns = clock_nanoseconds();

	if (target_commit(options->performer.target, executor->options.commits->rule.dirty_bytes,
			  err))
		return -1;
	executor->committed = true;
	if (options->observer)
		options->observer->commit(options->observer, clock_nanoseconds() - start_ns);
	return 0;
}

/* With @ends_plan, no operation follows. */
static int perform_batch(struct executor *executor, bool ends_plan, struct error *err)
{
	struct observer *observer = executor->options.batch.observer;
	struct round_time *round = &executor->round;
	const uint64_t start_ns = clock_nanoseconds();
	const bool commits = executor->options.commits && (executor->holds || ends_plan);

	/* Where the kernel chooses the commits, one more is nothing that must wait. */
	executor->committed &= !executor->batch.count || !executor->options.commits;
	if (batch_perform(&executor->batch, &executor->options.batch, err) ||
	    (commits && commit(executor, err)))
		return -1;
	round->nanoseconds += clock_nanoseconds() - start_ns;
	round->bytes +=
		executor->planned.allocated_bytes - executor->bookmark->tally.allocated_bytes;
	if (!ends_plan && !(executor->holds && executor->held.round != executor->last_round))
		return 0;
	if (round->number && observer)
		observer->round(observer, round);
	*round = (struct round_time){ .number = executor->held.round };
	return 0;
}

static int run_batch(struct executor *executor, bool ends_plan, struct error *err)
{
	const int ret = executor->options.batch.performer.target ?
				perform_batch(executor, ends_plan, err) :
				0;

	record_batch(executor, ret == 0);
	progress_report(executor->options.progress, executor->bookmark->tally.ops,
			executor->workload->nr_ops);
	return ret;
}

static int pause_between_batches(struct executor *executor, struct error *err)
{
	const struct batch_options *options = &executor->options.batch;
	struct target *target = options->performer.target;

	if (stop_check(err))
		return -1;
	if (options->deadline_ns && clock_nanoseconds() >= options->deadline_ns)
		return error_set(err, ETIME, "the time is up");
	if (target &&
	    ((executor->committed && target_shed(target, err)) || target_tend(target, err)))
		return -1;
	if (!options->observer)
		return 0;
	return options->observer->pause(options->observer, &executor->bookmark->tally,
					executor->committed, err);
}

enum stop_reason stop_reason_of(const struct error *err)
{
	if (stop_signal())
		return STOP_SIGNAL;
	if (err->code == ETIME)
		return STOP_TIME;
	return err->code == ENOSPC || err->code == EDQUOT ? STOP_NO_SPACE : STOP_ERROR;
}

static enum stop_reason run_batches(struct executor *executor, struct error *err)
{
	enum stop_reason stop = STOP_CONVERGED;
	int more;

	do {
		more = pause_between_batches(executor, err) ? -1 : fill_batch(executor, &stop, err);
		if (more < 0) {
			record_batch(executor, false);
			return stop_reason_of(err);
		}
		/* A limit that falls on the last operation has cut nothing short. */
		if (!more && executor->workload->type->is_complete(executor->workload))
			stop = STOP_CONVERGED;
		if (run_batch(executor, !more && stop == STOP_CONVERGED, err))
			return stop_reason_of(err);
	} while (more);
	return stop;
}

int executor_run(struct workload *workload, const struct executor_options *options,
		 struct bookmark *bookmark, enum stop_reason *stop, struct error *err)
{
	struct executor *executor = calloc(1, sizeof(*executor));
	const double seconds = options->limits.seconds;
	int ret = 0;

	if (!executor)
		return error_no_memory(err);
	executor->workload = workload;
	executor->options = *options;
	executor->bookmark = bookmark;
	executor->planned = bookmark->tally;
	executor->committed = true;
	workload->target = options->batch.performer.target;
	if (!workload->type->save)
		ret = replay(executor, err);
	if (ret == 0) {
		if (seconds > 0 && seconds < MAX_DEADLINE_SECONDS)
			executor->options.batch.deadline_ns =
				clock_nanoseconds() + (uint64_t)(seconds * 1e9);
		executor->start_seconds = clock_seconds() - bookmark->tally.seconds;
		*stop = run_batches(executor, err);
	}
	free(executor);
	return ret;
}
