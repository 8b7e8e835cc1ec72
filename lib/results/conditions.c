#include "lib/results/conditions.h"

#include <glob.h>

#include "lib/base/fdio.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/storage.h"
#include "lib/text/units.h"

const struct condition conditions[] = {
	{ "device_model", "the device's model", CONDITION_TEXT, "device/model" },
	{ "device_scheduler", "the device's scheduler", CONDITION_TEXT, "queue/scheduler" },
	{ "device_write_cache", "the device's write cache", CONDITION_TEXT, "queue/write_cache" },
	{ "device_read_ahead", "the device's read-ahead", CONDITION_BYTES, "queue/read_ahead_kb" },
	{ "device_max_request", "the device's largest request", CONDITION_BYTES,
	  "queue/max_sectors_kb" },
	{ "device_max_segments", "the device's max_segments", CONDITION_COUNT,
	  "queue/max_segments" },
	{ "device_nr_requests", "the device's nr_requests", CONDITION_COUNT, "queue/nr_requests" },
	{ "device_nomerges", "the device's nomerges", CONDITION_COUNT, "queue/nomerges" },
	{ "fs_read_ahead", "the file system's read-ahead", CONDITION_BYTES, NULL },
	{ "mounted_with", "the list of mount options", CONDITION_TEXT, NULL },
	{ 0 },
};

/* Of "mq-deadline [none]", the one in brackets; and a model without its padding. */
static char *chosen_in(char *text)
{
	char *bracket = strchr(text, '['), *end;

	text = bracket ? bracket + 1 : text + strspn(text, " ");
	end = text + (bracket ? strcspn(text, "]") : strlen(text));
	while (end > text && end[-1] == ' ')
		end--;
	*end = '\0';
	return text;
}

/* @text is as sysfs has it, where sizes are in KiB. */
static struct json_object *value_of(const char *text, enum condition_unit unit)
{
	struct error ignored;
	uint64_t number;

	if (parse_count(text, &number, &ignored))
		return NULL;
	return json_object_new_uint64(unit == CONDITION_BYTES ? number * KIB : number);
}

/* From the first device that has it, going down from ours: a partition or a volume has none. */
static void put_attribute(struct json_object *to, const struct storage *storage,
			  const struct condition *condition)
{
	struct error ignored;
	char text[256];

	json_put(to, condition->key, NULL);
	storage_for_each(place, storage) {
		if (place->inode ||
		    sysfs_read(place->devno, condition->attribute, text, sizeof(text), &ignored))
			continue;
		if (condition->unit == CONDITION_TEXT)
			json_put_string(to, condition->key, chosen_in(text));
		else
			json_put(to, condition->key, value_of(text, condition->unit));
		return;
	}
}

void conditions_put_device(struct json_object *to, dev_t devno)
{
	struct storage storage = { 0 };
	struct error ignored;

	if (devno)
		storage_of_device(&storage, devno, &ignored);
	for (const struct condition *condition = conditions; condition->key; condition++)
		if (condition->attribute)
			put_attribute(to, &storage, condition);
	storage_free(&storage);
}

static struct json_object *read_ahead_at(const char *path)
{
	struct error ignored;
	char text[32];

	return read_small_file(path, text, sizeof(text), &ignored) ?
		       NULL :
		       value_of(text, CONDITION_BYTES);
}

/*
 * A file system reads ahead as its backing device (bdi) says. That is its disk's, unless it has
 * made its own: Btrfs links to that beside its list of devices, and FUSE and NFS name it by their
 * number.
 */
static struct json_object *read_ahead_of(const char *type, dev_t own, dev_t device)
{
	struct placement placement = { 0 };
	struct json_object *value;
	struct error ignored;
	char path[256];
	glob_t found = { 0 };

	snprintf(path, sizeof(path), "/sys/fs/%s/*/devices/%s", type,
		 sysfs_device_name(device).text);
	if (device && glob(path, 0, NULL, &found) == 0)
		snprintf(path, sizeof(path), "%.*s/bdi/read_ahead_kb",
			 (int)(strstr(found.gl_pathv[0], "/devices/") - found.gl_pathv[0]),
			 found.gl_pathv[0]);
	else
		snprintf(path, sizeof(path), "/sys/class/bdi/%u:%u%s/read_ahead_kb", major(own),
			 minor(own), strcmp(type, "fuseblk") == 0 ? "-fuseblk" : "");
	globfree(&found);
	value = read_ahead_at(path);
	if (value || own != device || disk_locate(device, &placement, &ignored))
		return value;
	snprintf(path, sizeof(path), "/sys/class/bdi/%u:%u/read_ahead_kb", major(placement.disk),
		 minor(placement.disk));
	return read_ahead_at(path);
}

void conditions_put_mount(struct json_object *to, const char *folder)
{
	struct mount_info info;
	struct stat own, source;
	struct error ignored;
	dev_t device;

	json_put(to, "fs_read_ahead", NULL);
	json_put(to, "mounted_with", NULL);
	if (!folder || mount_info_of(&info, folder, &ignored) || stat(folder, &own))
		return;
	device = major(own.st_dev)					    ? own.st_dev :
		 stat(info.source, &source) == 0 && S_ISBLK(source.st_mode) ? source.st_rdev :
									      0;
	if (!json_object_object_get_ex(to, conditions->key, NULL))
		conditions_put_device(to, device);
	json_put(to, "fs_read_ahead", read_ahead_of(info.type, own.st_dev, device));
	/* Both lists start with rw or ro. */
	json_put_format(to, "mounted_with", "%s%s", info.vfs_options, strchrnul(info.options, ','));
}

struct condition_text condition_in(const struct json_object *from,
				   const struct condition *condition)
{
	struct json_object *value = json_member(from, condition->key);
	const uint64_t number = json_object_get_uint64(value);
	struct condition_text out = { "unknown" };

	if (json_text(value))
		snprintf(out.text, sizeof(out.text), "%s", json_text(value));
	else if (value)
		snprintf(out.text, sizeof(out.text), "%s",
			 (condition->unit == CONDITION_BYTES ? format_size(number) :
							       format_count(number))
				 .text);
	return out;
}

bool condition_differs(const struct json_object *a, const struct json_object *b,
		       const struct condition *condition)
{
	struct json_object *one = json_member(a, condition->key);
	struct json_object *other = json_member(b, condition->key);

	return one && other && !json_object_equal(one, other);
}
