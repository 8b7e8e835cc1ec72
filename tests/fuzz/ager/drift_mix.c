/* Whatever is accepted as a mix must yield an operation that it gives weight to. */
#include "ager/workload/drift/mix.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct rng rng = rng_make(size, 0);
	struct text_reader *reader;
	struct error err;
	struct mix mix;

	if (text_open_memory(&reader, "input", data, size, MIX_MAX_LINE_BYTES, &err))
		return 0;
	if (mix_read(&mix, reader, &err) == 0) {
		struct json_object *json = mix_to_json(&mix);

		if (mix_from_json(&mix, json, &err) || !(mix.weights[mix_draw(&mix, &rng)] > 0))
			abort();
		json_object_put(json);
	}
	text_close(reader);
	return 0;
}
