#include "tests/fuzz/fuzz.h"

#include "lib/text/jsonio.h"
#include "rollback/dirty/recording.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct recording recording = { 0 };
	struct text_reader *reader;
	struct error err;

	if (text_open_memory(&reader, "input", data, size, JSON_MAX_BYTES, &err))
		return 0;
	if (recording_read(&recording, reader, &err) == 0 &&
	    extent_set_end(&recording.dirty.ranges) > recording.device.size_bytes)
		abort();
	dirty_free(&recording.dirty);
	text_close(reader);
	return 0;
}
