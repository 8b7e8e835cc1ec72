/* A benchmark's output and its file of metrics: whatever they yield is a name and a finite number.
 */
#include "tests/fuzz/fuzz.h"

#include <math.h>

#include "rollback/metrics/reported.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct cli_list options = { { "tps=^tps = ([0-9.]+)", "any=([0-9e.]*)" }, 2 };
	static struct patterns patterns;
	struct json_object *first_units = json_object_new_object();
	char *text = malloc(size + 1);
	struct metrics metrics;
	struct fio_output fio = { 0 };
	struct error err;

	if (!text || metrics_init(&metrics, &err) ||
	    (!patterns.count && patterns_compile(&patterns, &options, &err)))
		abort();
	memcpy(text, data, size);
	output_to_text(text, size);
	fio_take_text(&fio, text, &metrics);
	patterns_apply(&patterns, text, "", &metrics);
	reported_parse(data, size, &patterns, &metrics, &fio);
	fio_finish(&fio, &metrics);
	json_put_string(first_units, "any", "MB/s");
	units_align(first_units, &metrics);
	json_object_put(first_units);
	json_object_object_foreach(metrics.values, name, value)
		if (isnan(json_number(value)) || strlen(name) > MAX_METRIC_NAME_BYTES)
			abort();
	metrics_free(&metrics);
	free(text);
	return 0;
}
