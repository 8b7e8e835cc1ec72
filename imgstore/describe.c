#include "imgstore/describe.h"

#include <inttypes.h>

#include "imgstore/partition_list.h"
#include "lib/image/lineage.h"
#include "lib/text/jsonio.h"

static const char *const kind_names[] = {
	[IMAGE_STORED] = "stored",
	[IMAGE_RAW] = "raw",
	[IMAGE_PLAIN_ZSTD] = "zstd",
};

static bool says(const struct json_object *provenance, const char *key, const char *value)
{
	return json_text_is(json_member(provenance, key), value);
}

/* For an image that records only what --data was asked for. */
static const char *infer_contents(const struct json_object *provenance)
{
	const bool was_cut_short = says(provenance, "stop", "signal") ||
				   says(provenance, "stop", "no-space") ||
				   says(provenance, "stop", "error");

	if (!json_member(provenance, "data"))
		return NULL;
	/* These two have no fallocate. */
	if (says(provenance, "fs", "ext2") || says(provenance, "fs", "ext3") ||
	    says(provenance, "workload", "git"))
		return "written";
	if (says(provenance, "allocate", "buffered"))
		return says(provenance, "data", "none") ? "zeros" : "written";
	return says(provenance, "data", "none") ||
			       (says(provenance, "data", "final") && was_cut_short) ?
		       "unwritten" :
		       "written";
}

/* What the files that ager made hold; NULL if nothing tells. */
static const char *contents_of(const struct json_object *provenance)
{
	const char *recorded = json_text(json_member(provenance, "contents"));

	if (json_member(provenance, "hollow"))
		return "hollow";
	if (lineage_lacks_contents(provenance))
		return "omitted";
	return recorded ? recorded : infer_contents(provenance);
}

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
	json_put_string(doc, "contents", contents_of(image_provenance(image)));
	json_put(doc, "provenance", json_object_get(image_provenance(image)));
}

void describe_image(struct json_object *doc, struct image *image)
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
	partition_list_describe(doc, image);
	if (facts->kind == IMAGE_STORED)
		describe_stored(doc, image);
}

static const char *meaning_of(const char *word)
{
	static const char *const meanings[] = {
		"converged: the plan is complete",
		"time: at the limit of time",
		"ops: at the limit of operations",
		"overwrites: at the limit of overwrites",
		"confidence: at the confidence asked for",
		"signal: cut short by a signal",
		"no-space: cut short for lack of space",
		"error: cut short by an error",
		"unwritten: reads never reach the disk",
		"mixed: some of it is unwritten",
		"zeros: a drive may not read them",
		"omitted: the image was saved without it",
		"hollow: mapped as written, and not stored",
	};

	for (size_t i = 0; word && i < ARRAY_SIZE(meanings); i++)
		if (starts_with(meanings[i], word) && meanings[i][strlen(word)] == ':')
			return meanings[i];
	return word;
}

const char *describe_value(const struct json_object *doc, const char *path, enum value_style style,
			   struct short_text *scratch)
{
	struct json_object *value = json_find(doc, path);
	struct error ignored;
	uint64_t count;
	double share;

	if (style == VALUE_MEANING)
		return meaning_of(json_object_get_string(value));
	if (style == VALUE_SHARE && json_get_double(doc, path, &share, &ignored) == 0)
		snprintf(scratch->text, sizeof(scratch->text), "%.3g%%", 100 * share);
	else if (style != VALUE_PLAIN && json_get_u64(doc, path, &count, &ignored) == 0)
		*scratch = style == VALUE_SIZE ? format_size(count) : format_count(count);
	else
		return value ? json_object_get_string(value) : NULL;
	return scratch->text;
}

bool describe_is_of_ancestor(const struct json_object *doc, const char *path)
{
	static const char *const paths[] = { "contents", "provenance.files", "provenance.fullness",
					     "provenance.rmse." };

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		if (starts_with(path, paths[i]))
			return json_find(doc, "provenance.chain");
	return false;
}
