/* The reading of an earlier timeline, when a run is resumed. */
#include "ager/timeline/file.h"
#include "tests/fuzz/fuzz.h"

#define SAMPLE_HEADING "{\"workload\":\"drift\",\"seed\":1,\"fs\":\"ext4\",\"size\":67108864}"
#define SAMPLE_OPS 6000

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct json_object *heading = json_tokener_parse(SAMPLE_HEADING);
	struct text_reader *reader = NULL;
	static struct durations durations;
	uint64_t timed_from_ops;
	struct error err;

	if (text_open_memory(&reader, "input", data, size, JSON_MAX_BYTES, &err) == 0)
		timeline_carry_over(reader, heading, SAMPLE_OPS, false, NULL, &durations,
				    &timed_from_ops, &err);
	text_close(reader);
	json_object_put(heading);
	return 0;
}
