/* Pasted e2freefrag and freesp: whatever is accepted must survive being saved and read again. */
#include "tests/fuzz/fuzz.h"

#include "lib/measure/pasted.h"
#include "lib/measure/sniff.h"
#include "lib/text/jsonio.h"

static void check_round_trip(const struct result *result)
{
	struct json_object *doc = result_to_json(result, "target");
	struct result again = { 0 };
	struct error err;

	if (result_from_json(&again, doc, &err) ||
	    memcmp(&again.free.histogram, &result->free.histogram, sizeof(struct histogram)) != 0 ||
	    again.free.max_bytes != result->free.max_bytes ||
	    again.size_bytes != result->size_bytes)
		abort();
	result_free(&again);
	json_object_put(doc);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct result result = { 0 };
	struct text_reader *reader;
	struct error err;

	if (text_open_memory(&reader, "input", data, size, JSON_MAX_BYTES, &err))
		return 0;
	if (sniff_is_pasted(reader, &err) > 0 && pasted_read(&result, reader, &err) == 0)
		check_round_trip(&result);
	text_close(reader);
	result_free(&result);
	return 0;
}
