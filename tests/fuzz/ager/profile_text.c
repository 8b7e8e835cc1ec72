/* Whatever is accepted as a profile must be one, and must survive being written out again. */
#include "ager/profile/bins.h"
#include "ager/profile/text.h"
#include "tests/fuzz/fuzz.h"

static int read_profile(struct profile *profile, const void *data, size_t size)
{
	struct text_reader *reader = NULL;
	struct error err;
	int ret = text_open_memory(&reader, "input", data, size, PROFILE_MAX_LINE_BYTES, &err);

	*profile = (struct profile){ 0 };
	if (ret == 0)
		ret = profile_read_text(profile, reader, &err);
	text_close(reader);
	return ret;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct profile profile, again;
	struct json_object *json;
	struct error err;
	char *text;
	size_t length;
	FILE *stream;

	if (read_profile(&profile, data, size) < 0)
		return 0;
	json = profile_to_json(&profile);
	if (profile_from_json(&again, json, &err) < 0)
		abort();
	json_object_put(json);

	stream = open_memstream(&text, &length);
	if (!stream)
		abort();
	profile_write_text(&again, stream);
	if (fclose(stream) != 0 || read_profile(&again, text, length) < 0)
		abort();
	free(text);
	return 0;
}
