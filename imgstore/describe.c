#include "imgstore/describe.h"

#include <inttypes.h>

#include "lib/text/jsonio.h"

static const char *const kind_names[] = {
	[IMAGE_STORED] = "stored",
	[IMAGE_RAW] = "raw",
	[IMAGE_PLAIN_ZSTD] = "zstd",
};

static void describe_stored(struct json_object *doc, const struct image *image)
{
	const struct image_facts *facts = image_facts(image);
	char digest[17];

	json_put_u64(doc, "image_version", facts->version);
	json_put_u64(doc, "frame_bytes", facts->frame_bytes);
	json_put_u64(doc, "gap_bytes", facts->gap_bytes);
	/* The rest is in the trailer, which a pipe has not reached. */
	if (facts->file_bytes) {
		json_put_u64(doc, "data_bytes", facts->data_bytes);
		json_put_u64(doc, "zero_bytes", facts->zero_bytes);
		snprintf(digest, sizeof(digest), "%016" PRIx64, facts->digest);
		json_put_string(doc, "digest", digest);
	}
	json_put(doc, "provenance", json_object_get(image_provenance(image)));
}

void describe_image(struct json_object *doc, const struct image *image)
{
	const struct image_facts *facts = image_facts(image);

	json_put_string(doc, "image", facts->name);
	json_put_string(doc, "kind", kind_names[facts->kind]);
	json_put_string(doc, "fs", facts->probe.is_file_system ? facts->probe.type : NULL);
	json_put_string(doc, "uuid", *facts->probe.uuid ? facts->probe.uuid : NULL);
	if (facts->size_is_known)
		json_put_u64(doc, "size", facts->size_bytes);
	if (facts->file_bytes)
		json_put_u64(doc, "file_bytes", facts->file_bytes);
	if (facts->kind == IMAGE_STORED)
		describe_stored(doc, image);
}

const char *describe_value(const struct json_object *doc, const char *path, enum value_style style,
			   struct short_text *scratch)
{
	struct json_object *value = json_find(doc, path);
	struct error ignored;
	uint64_t count;
	double share;

	if (style == VALUE_SHARE && json_get_double(doc, path, &share, &ignored) == 0)
		snprintf(scratch->text, sizeof(scratch->text), "%.3g%%", 100 * share);
	else if (style != VALUE_PLAIN && json_get_u64(doc, path, &count, &ignored) == 0)
		*scratch = style == VALUE_SIZE ? format_size(count) : format_count(count);
	else
		return value ? json_object_get_string(value) : NULL;
	return scratch->text;
}
