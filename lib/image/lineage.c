#include "lib/image/lineage.h"

#include <inttypes.h>
#include <zstd.h>

#include "lib/text/jsonio.h"

/* What every saving finds out for itself. Any other key tells how the file system was made. */
static const char *const keys_of_saving[] = {
	"fs",	   "signature", "uuid",	 "label", "partition_table", "block_size",
	"fs_size", "allocated", "free",	 "saved", "agekit",	     "kernel",
	"keep",	   "fallback",	"level", "disk",
};

static bool keeps(const struct json_object *doc, const char *key, enum image_keep keep)
{
	return json_text_is(json_member(doc, key), image_keep_names[keep]);
}

static void put_command(struct json_object *link, const char *key, const char *command)
{
	size_t length;

	if (!command)
		return;
	length = strnlen(command, LINEAGE_MAX_COMMAND_BYTES);
	/* Not within a character. */
	while (length && ((uint8_t)command[length] & 0xc0) == 0x80)
		length--;
	json_put_format(link, key, "%.*s%s", (int)length, command, command[length] ? " [...]" : "");
}

static void put_link(struct json_object *link, const struct json_object *parent,
		     const struct descent *descent)
{
	json_put_format(link, "parent", "%016" PRIx64, descent->parent_digest);
	json_put_string(link, "parent_saved", json_text(json_member(parent, "saved")));
	json_put_string(link, "parent_kernel", json_text(json_member(parent, "kernel")));
	put_command(link, "prepare", descent->prepare);
	put_command(link, "command", descent->command);
	put_command(link, "conclude", descent->conclude);
}

static void extend_chain(struct json_object *doc, const struct json_object *parent,
			 const struct descent *descent)
{
	const struct json_object *old = json_member(parent, "chain");
	struct json_object *chain = json_put_array(doc, "chain");
	uint64_t nr_omitted = json_object_get_uint64(json_member(parent, "chain_omitted"));

	for (size_t i = 0; i < json_length(old); i++)
		json_put(chain, NULL, json_object_get(json_item(old, i)));
	put_link(json_put_object(chain, NULL), parent, descent);
	while (json_length(chain) > 1 &&
	       strlen(json_object_to_json_string_ext(chain, JSON_C_TO_STRING_NOSLASHESCAPE)) >
		       LINEAGE_MAX_CHAIN_BYTES) {
		json_object_array_del_idx(chain, 0, 1);
		nr_omitted++;
	}
	if (nr_omitted)
		json_put_u64(doc, "chain_omitted", nr_omitted);
}

static void inherit_aging(struct json_object *doc, const struct json_object *parent)
{
	json_object_object_foreach((struct json_object *)parent, key, value)
		json_put(doc, key, json_object_get(value));
	for (size_t i = 0; i < ARRAY_SIZE(keys_of_saving); i++)
		json_object_object_del(doc, keys_of_saving[i]);
	if (lineage_lacks_contents(parent))
		json_put_bool(doc, "lacks_contents", true);
}

int lineage_choose(struct image_save_options *options, const struct image *parent,
		   const struct probe *now, const struct descent *descent, struct error *err)
{
	const struct json_object *old = image_provenance(parent);
	const struct probe *before = &image_facts(parent)->probe;
	const int32_t level = json_object_get_int(json_member(old, "level"));

	options->frame_bytes = image_facts(parent)->frame_bytes;
	options->level = level > 0 && level <= ZSTD_maxCLevel() ? level : 0;
	/* Never only the metadata: what the command wrote is the point of the new image. */
	options->keep = keeps(old, "keep", IMAGE_KEEP_ALL) && !json_member(old, "fallback") ?
				IMAGE_KEEP_ALL :
				IMAGE_KEEP_USED;
	options->provenance = json_object_new_object();
	if (!options->provenance)
		return error_no_memory(err);
	if (old && strcmp(before->type, now->type) == 0 && strcmp(before->uuid, now->uuid) == 0)
		inherit_aging(options->provenance, old);
	extend_chain(options->provenance, old, descent);
	return 0;
}

bool lineage_keeps_metadata(const struct json_object *provenance)
{
	return keeps(provenance, "keep", IMAGE_KEEP_METADATA);
}

bool lineage_lacks_contents(const struct json_object *provenance)
{
	return lineage_keeps_metadata(provenance) ||
	       json_object_get_boolean(json_member(provenance, "lacks_contents"));
}
