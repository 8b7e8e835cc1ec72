#include "lib/image/provenance.h"

#include <sys/utsname.h>
#include <time.h>

#include "lib/frag/free_summary.h"
#include "lib/text/jsonio.h"

static void put_unless_empty(struct json_object *doc, const char *key, const char *value)
{
	if (*value)
		json_put_string(doc, key, value);
}

void provenance_put_file_system(struct json_object *doc, const struct probe *probe, struct fs *fs)
{
	struct free_summary summary;
	struct error ignored;

	put_unless_empty(doc, probe->is_file_system ? "fs" : "signature", probe->type);
	put_unless_empty(doc, "uuid", probe->uuid);
	put_unless_empty(doc, "label", probe->label);
	put_unless_empty(doc, "partition_table", probe->partition_table);
	if (!fs)
		return;
	json_put_u64(doc, "block_size", fs->block_bytes);
	json_put_u64(doc, "fs_size", fs->size_bytes);
	/* Better no figures than stale ones. */
	if (*fs->doubt || free_summary_of_fs(&summary, fs, &ignored))
		return;
	json_put_double(doc, "allocated", 1 - (double)summary.bytes / (double)fs->size_bytes);
	json_put(doc, "free", free_summary_to_json(&summary));
}

static void put_occasion(struct json_object *doc)
{
	const time_t now = time(NULL);
	struct utsname system;
	char date[32];
	struct tm utc;

	if (gmtime_r(&now, &utc) && strftime(date, sizeof(date), "%Y-%m-%dT%H:%M:%SZ", &utc))
		json_put_string(doc, "saved", date);
	json_put_string(doc, "agekit", AGEKIT_VERSION);
	if (uname(&system) == 0)
		json_put_string(doc, "kernel", system.release);
}

struct json_object *provenance_new(const struct probe *probe, struct fs *fs,
				   const struct image_save_options *options,
				   const struct image_save_result *result)
{
	struct json_object *doc = json_object_new_object();

	if (!doc)
		return NULL;
	provenance_put_file_system(doc, probe, fs);
	put_occasion(doc);
	json_put_string(doc, "keep", image_keep_names[result->keep]);
	if (*result->fallback)
		json_put_bool(doc, "fallback", true);
	json_put_i64(doc, "level", options->level);
	if (options->provenance) {
		json_object_object_foreach(options->provenance, key, value)
			json_put(doc, key, json_object_get(value));
	}
	return doc;
}

struct json_object *provenance_inherit(struct json_object *original)
{
	static const char *const of_the_saving[] = { "saved", "agekit", "level", "fallback" };
	struct json_object *doc = NULL;
	struct error ignored;
	const char *keep;

	if (!original || json_object_deep_copy(original, &doc, NULL))
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(of_the_saving); i++)
		json_object_object_del(doc, of_the_saving[i]);
	/* No later saving brings back the files' contents. */
	if (json_get_string(doc, "keep", &keep, &ignored) ||
	    strcmp(keep, image_keep_names[IMAGE_KEEP_METADATA]) != 0)
		json_object_object_del(doc, "keep");
	return doc;
}

static void copy_string(const struct json_object *provenance, const char *key, char *buf,
			size_t size_bytes)
{
	struct error ignored;
	const char *value;

	if (json_get_string(provenance, key, &value, &ignored) == 0)
		snprintf(buf, size_bytes, "%s", value);
}

void provenance_to_probe(const struct json_object *provenance, struct probe *probe)
{
	*probe = (struct probe){ .is_file_system = json_find(provenance, "fs") != NULL };
	copy_string(provenance, probe->is_file_system ? "fs" : "signature", probe->type,
		    sizeof(probe->type));
	copy_string(provenance, "uuid", probe->uuid, sizeof(probe->uuid));
	copy_string(provenance, "label", probe->label, sizeof(probe->label));
	copy_string(provenance, "partition_table", probe->partition_table,
		    sizeof(probe->partition_table));
}
