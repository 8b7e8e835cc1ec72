#include "ager/timeline/reading.h"

#include "ager/target/target.h"
#include "lib/frag/free_summary.h"
#include "lib/text/jsonio.h"
#include "lib/tree/grep.h"

/* F2FS does not tell while it is mounted, but once it is synced its device does. */
static int find_free_space(const struct target *target, struct free_summary *space,
			   struct error *err)
{
	struct block_source *source;
	int ret = free_summary_of_mount(space, target->root, err);

	if (ret == 0 || err->code != ENOTSUP || !target->device)
		return ret;
	if (source_from_device(&source, target->device, err))
		return -1;
	ret = free_summary_of_source(space, source, err);
	source_close(source);
	return ret;
}

/* Where the free space cannot be learnt, the rest of a sample is still worth having. */
static int put_free_space(struct json_object *reading, const struct target *target,
			  struct error *err)
{
	struct free_summary space;
	const bool known = find_free_space(target, &space, err) == 0;

	json_put(reading, "free", known ? free_summary_to_json(&space) : NULL);
	return known || err->code != EINTR ? 0 : -1;
}

static int put_fullness(struct json_object *reading, const struct timeline_subject *subject,
			struct error *err)
{
	struct space space = { .capacity_bytes = subject->target->format.size_bytes,
			       .base_bytes = (*subject->workload)->used_bytes };

	if (!target_is_part(subject->target) && target_measure(subject->target, &space, err))
		return -1;
	json_put_double(reading, "fullness",
			(double)space.base_bytes / (double)space.capacity_bytes);
	return 0;
}

int reading_put_space(struct json_object *reading, const struct timeline_subject *subject,
		      struct error *err)
{
	return put_free_space(reading, subject->target, err) ? -1 :
							       put_fullness(reading, subject, err);
}

int reading_put_grep(struct json_object *reading, const char *key, struct target *target,
		     struct error *err)
{
	struct grep_result result;
	struct json_object *grep;

	if (target_remount(target, err) ||
	    grep_test(&result, target->root, target->device ? GREP_JUST_MOUNTED : GREP_EVICT, NULL,
		      err))
		return -1;
	if (!result.read_bytes)
		return 0;
	grep = json_put_object(reading, key);
	json_put_double(grep, "seconds_per_gib", grep_seconds_per_gib(&result));
	json_put_double(grep, "unwritten_share",
			(double)result.unwritten_bytes / (double)result.read_bytes);
	return 0;
}
