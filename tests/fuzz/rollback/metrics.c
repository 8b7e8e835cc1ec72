/* A benchmark's output and its file of metrics: whatever they yield is a name and a finite number.
 */
#include "tests/fuzz/fuzz.h"

#include <math.h>

#include "rollback/metrics/fio.h"
#include "rollback/metrics/reported.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct cli_list options = { { "tps=^tps = ([0-9.]+)", "any=([0-9e.]*)" }, 2 };
	static struct patterns patterns;
	char *text = malloc(size + 1);
	struct metrics metrics;
	double read_bytes = 0;
	struct error err;

	if (!text || metrics_init(&metrics, &err) ||
	    (!patterns.count && patterns_compile(&patterns, &options, &err)))
		abort();
	memcpy(text, data, size);
	output_to_text(text, size);
	fio_find_metrics(text, &metrics, &read_bytes);
	patterns_apply(&patterns, text, "", &metrics);
	reported_parse(data, size, &patterns, &metrics, &read_bytes);
	json_object_object_foreach(metrics.values, name, value)
		if (isnan(json_number(value)) || strlen(name) > MAX_METRIC_NAME_BYTES)
			abort();
	metrics_free(&metrics);
	free(text);
	return 0;
}
