#include "lib/dev/sysfs.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/text/fields.h"
#include "lib/text/units.h"

#define MAX_COLUMNS 32

struct path {
	char text[512];
};

static struct path path_of(dev_t devno, const char *name)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), "/sys/dev/block/%u:%u%s%s", major(devno),
		 minor(devno), *name ? "/" : "", name);
	return path;
}

int sysfs_read(dev_t devno, const char *name, char *buf, size_t size_bytes, struct error *err)
{
	return read_small_file(path_of(devno, name).text, buf, size_bytes, err);
}

int sysfs_read_numbers(dev_t devno, const char *name, uint64_t *numbers, size_t count,
		       struct error *err)
{
	char text[1024], *columns[MAX_COLUMNS];

	if (sysfs_read(devno, name, text, sizeof(text), err))
		return -1;
	if (split_fields(text, columns, MAX_COLUMNS) < count)
		return error_set(err, ENOTSUP, "the kernel's \"%s\" has fewer than %zu columns",
				 name, count);
	for (size_t i = 0; i < count; i++)
		if (parse_count(columns[i], &numbers[i], err))
			return error_wrap(err, "the kernel's \"%s\"", name);
	return 0;
}

int sysfs_read_number(dev_t devno, const char *name, uint64_t *number, struct error *err)
{
	return sysfs_read_numbers(devno, name, number, 1, err);
}

static int read_devno(const char *path, dev_t *result, struct error *err)
{
	uint64_t major_number, minor_number;
	char text[32], *minor_text = text;

	if (read_small_file(path, text, sizeof(text), err) ||
	    parse_count(strsep(&minor_text, ":"), &major_number, err) ||
	    parse_count(minor_text ? minor_text : "", &minor_number, err))
		return -1;
	*result = makedev((uint32_t)major_number, (uint32_t)minor_number);
	return 0;
}

int sysfs_read_devno(dev_t devno, const char *name, dev_t *result, struct error *err)
{
	return read_devno(path_of(devno, name).text, result, err);
}

bool sysfs_exists(dev_t devno, const char *name)
{
	return access(path_of(devno, name).text, F_OK) == 0;
}

bool sysfs_says(dev_t devno, const char *name, const char *prefix)
{
	struct error ignored;
	char text[256];

	return sysfs_read(devno, name, text, sizeof(text), &ignored) == 0 &&
	       starts_with(text, prefix);
}

struct sysfs_name sysfs_link_name(dev_t devno, const char *name)
{
	struct sysfs_name last = { "" };
	char target[PATH_MAX] = "";

	if (readlink(path_of(devno, name).text, target, sizeof(target) - 1) > 0)
		memccpy(last.text, basename(target), '\0', sizeof(last.text) - 1);
	return last;
}

struct sysfs_name sysfs_device_name(dev_t devno)
{
	return sysfs_link_name(devno, "");
}

bool devno_list_has(const struct devno_list *list, dev_t devno)
{
	devno_list_for_each(listed, list)
		if (*listed == devno)
			return true;
	return false;
}

int devno_list_add(struct devno_list *list, dev_t devno, struct error *err)
{
	if (devno_list_has(list, devno))
		return 0;
	if (array_reserve(list->devnos, list->capacity, list->count + 1, err))
		return -1;
	list->devnos[list->count++] = devno;
	return 0;
}

void devno_list_free(struct devno_list *list)
{
	free(list->devnos);
	*list = (struct devno_list){ 0 };
}

/* In the order of their names. A device's own folder has links to its driver's devices too. */
static int list_folder(const char *folder, bool links, struct devno_list *list, struct error *err)
{
	struct dirent **entries;
	const int count = scandir(folder, &entries, NULL, alphasort);
	int ret = 0;

	if (count < 0)
		return error_errno(err, "%s: cannot open", folder);
	for (int i = 0; i < count; i++) {
		const struct dirent *entry = entries[i];
		char path[PATH_MAX];
		struct error gone;
		dev_t devno;

		snprintf(path, sizeof(path), "%s/%s/dev", folder, entry->d_name);
		if (!ret && *entry->d_name != '.' && entry->d_type == (links ? DT_LNK : DT_DIR) &&
		    read_devno(path, &devno, &gone) == 0)
			ret = devno_list_add(list, devno, err);
		free(entries[i]);
	}
	free(entries);
	return ret;
}

int sysfs_list(dev_t devno, const char *folder, struct devno_list *list, struct error *err)
{
	return list_folder(path_of(devno, folder).text, strcmp(folder, ".") != 0, list, err);
}

int sysfs_list_all(struct devno_list *list, struct error *err)
{
	return list_folder("/sys/class/block", true, list, err);
}
