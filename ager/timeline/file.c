#include "ager/timeline/file.h"

#include <inttypes.h>
#include "lib/text/document.h"

void timeline_write_line(FILE *stream, struct json_object *line)
{
	if (stream) {
		json_write(stream, line, false);
		fflush(stream);
	}
	json_object_put(line);
}

static int check_heading(const struct json_object *line, const struct json_object *heading,
			 struct error *err)
{
	static const char *const identity[] = { "workload", "seed", "fs", "size" };

	if (document_check(line, TIMELINE_FORMAT, TIMELINE_VERSION, "a timeline", err))
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(identity); i++) {
		if (!json_object_equal(json_find(line, identity[i]),
				       json_find(heading, identity[i])))
			return error_set(err, ESTALE, "is the timeline of a run with another %s",
					 identity[i]);
	}
	return 0;
}

static int read_last_line(const struct json_object *line, struct durations *durations,
			  uint64_t *timed_from_ops, struct error *err)
{
	const struct json_object *bins = json_find(line, "latency_bins");

	if (!bins)
		return 0;
	if (json_get_u64(line, "summary.latency_from_ops", timed_from_ops, err))
		return -1;
	return durations_load(durations, bins, err);
}

int timeline_carry_over(struct text_reader *reader, const struct json_object *heading, uint64_t ops,
			bool may_end_early, FILE *stream, struct durations *durations,
			uint64_t *timed_from_ops, struct error *err)
{
	struct json_object *line;
	uint64_t last_ops = UINT64_MAX;
	int got;

	*timed_from_ops = ops;
	for (bool first = true; (got = json_read_next(reader, &line, err)) > 0; first = false) {
		const bool is_summary = !first && json_find(line, "summary");

		if (first      ? check_heading(line, heading, err) :
		    is_summary ? read_last_line(line, durations, timed_from_ops, err) :
				 json_get_u64(line, "ops", &last_ops, err)) {
			json_object_put(line);
			return text_blame(reader, err);
		}
		timeline_write_line(is_summary ? NULL : stream, line);
	}
	if (got == 0 && (may_end_early ? last_ops > ops : last_ops != ops))
		return error_set(err, ESTALE, "%s: does not end where the run stopped",
				 text_name(reader));
	return got;
}
