#include "rollback/result/setting.h"

#include <inttypes.h>
#include <sys/utsname.h>

#include "lib/results/conditions.h"
#include "lib/results/load.h"

static void put_words(struct json_object *doc, const char *key, const char *const *words,
		      size_t count)
{
	struct json_object *list = json_put_array(doc, key);

	for (size_t i = 0; i < count && words[i]; i++)
		json_put_string(list, NULL, words[i]);
}

static void put_options(struct json_object *doc, const struct rig *rig)
{
	const struct experiment_args *args = rig->args;

	json_put_string(doc, "device", args->baseline.device);
	json_put_string(doc, "gaps", gap_policy_names[args->baseline.gaps]);
	json_put_string(doc, "mount", args->mount.folder);
	json_put_string(doc, "mount_options", args->mount.options);
	json_put(doc, "partition",
		 args->mount.partition ? json_object_new_uint64(args->mount.partition) : NULL);
	json_put_bool(doc, "fstrim", args->mount.trim);
	json_put_bool(doc, "share_mount", args->mount.shared);
	put_words(doc, "command", rig->cli->command_argv, SIZE_MAX);
	json_put_string(doc, "prepare", args->prepare);
	json_put_string(doc, "conclude", args->conclude);
	put_words(doc, "metric_patterns", args->metrics.items, args->metrics.count);
	json_put_bool(doc, "measures_files", args->files);
	json_put_u64(doc, "repeat", args->repeat);
	json_put_u64(doc, "warmup", args->warmup);
	if (!is_comparison(args))
		return;
	json_put_string(doc, "ordering", order_names[args->order]);
	json_put_u64(doc, "seed", args->seed);
	json_put_string(doc, "reference", rig->lineup.entrants[rig->lineup.reference].label);
}

static void put_processor(struct json_object *doc)
{
	FILE *stream = fopen("/proc/cpuinfo", "re");
	char line[256], *name = NULL;

	while (stream && !name && fgets(line, sizeof(line), stream))
		if (starts_with(line, "model name"))
			name = strstr(line, ": ");
	if (name)
		name[strcspn(name, "\n")] = '\0';
	json_put_string(doc, "processor", name ? name + 2 : NULL);
	if (stream)
		fclose(stream);
}

static void put_machine(struct json_object *doc, const struct device *dev)
{
	struct utsname system;
	const bool is_named = uname(&system) == 0;

	json_put_string(doc, "agekit", AGEKIT_VERSION);
	json_put_string(doc, "host", is_named ? system.nodename : NULL);
	put_processor(doc);
	json_put_string(doc, "kernel", is_named ? system.release : NULL);
	json_put_u64(doc, "processors", load_processors());
	json_put_double(doc, "load_average", load_now().average);
	json_put(doc, "device_size", dev ? json_object_new_uint64(dev->size_bytes) : NULL);
	conditions_put_device(doc, dev && dev->is_block ? dev->devno : 0);
}

static void put_image(struct json_object *subject, const struct entrant *entrant)
{
	const struct image_facts *facts = entrant->image ? image_facts(entrant->image) : NULL;

	json_put_string(subject, "label", entrant->label);
	json_put_string(subject, "image", entrant->path);
	if (facts) {
		const struct probe *probe = entrant->volume ? &entrant->probe : &facts->probe;

		json_put_u64(subject, "size", facts->original_bytes);
		json_put_string(subject, "fs", probe->is_file_system ? probe->type : NULL);
		json_put(subject, "digest", NULL);
		if (entrant->has_digest)
			json_put_format(subject, "digest", "%016" PRIx64, entrant->digest);
		json_put(subject, "provenance", json_object_get(image_provenance(entrant->image)));
		json_put_string(
			subject, "mkfs_version",
			json_text(json_member(image_provenance(entrant->image), "mkfs_version")));
	}
	conditions_put_mount(subject, NULL);
	json_put_array(subject, "runs");
}

int setting_describe(struct result *result, const struct rig *rig, struct error *err)
{
	const struct lineup *lineup = &rig->lineup;
	struct json_object *images;

	if (result_init(result, lineup->count, (uint32_t)rig->args->repeat, err))
		return -1;
	result->reference = lineup->reference;
	result->is_paired = rig->args->order == ORDER_INTERLEAVED;
	put_options(result->doc, rig);
	put_machine(result->doc, rig->baseline.dev);
	for (uint32_t i = 0; i < lineup->count; i++)
		put_image(result->subjects[i], &lineup->entrants[i]);
	if (!result_is_comparison(result))
		return 0;
	json_put_array(result->doc, "order");
	images = json_put_array(result->doc, "images");
	for (uint32_t i = 0; i < lineup->count; i++)
		json_put(images, NULL, json_object_get(result->subjects[i]));
	return 0;
}
