/* Reading recipes. */
#include "lib/fs/recipe/recipe.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/probe.h"
#include "lib/dev/sysfs.h"
#include "lib/fs/recipe/traits.h"

static const struct reader {
	const char *type;
	int (*read)(struct recipe *recipe, struct block_source *src, struct error *err);
	const char *label_option;
} readers[] = {
	{ "ext2", recipe_read_ext, "-L" },    { "ext3", recipe_read_ext, "-L" },
	{ "ext4", recipe_read_ext, "-L" },    { "xfs", recipe_read_xfs, "-L" },
	{ "btrfs", recipe_read_btrfs, "-L" }, { "f2fs", recipe_read_f2fs, "-l" },
};

static const struct reader *reader_of(const char *type)
{
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++)
		if (strcmp(readers[i].type, type) == 0)
			return &readers[i];
	return NULL;
}

bool recipe_knows(const char *type)
{
	return reader_of(type) != NULL;
}

int recipe_read_source(struct recipe *recipe, struct block_source *src, struct error *err)
{
	const struct reader *reader;
	struct probe probe;

	memset(recipe, 0, sizeof(*recipe));
	if (probe_source(src, &probe, err))
		return -1;
	reader = reader_of(probe.type);
	if (!reader)
		return error_set(err, ENOTSUP, "%s: holds %s, whose format cannot be read",
				 src->name, probe_describe(&probe).text);
	if (reader->read(recipe, src, err))
		return -1;
	trait_add(recipe, "label", TRAIT_LABEL, reader->label_option, NULL, "%s", probe.label);
	snprintf(recipe->type, sizeof(recipe->type), "%s", probe.type);
	return 0;
}

int recipe_read(struct recipe *recipe, const char *path, struct error *err)
{
	struct block_source *src;
	int ret;

	memset(recipe, 0, sizeof(*recipe));
	if (source_open_raw(&src, path, err))
		return -1;
	ret = recipe_read_source(recipe, src, err);
	source_close(src);
	return ret;
}

static bool is_device(const char *path, dev_t devno, bool any)
{
	struct stat st;

	return stat(path, &st) == 0 && S_ISBLK(st.st_mode) && (any || st.st_rdev == devno);
}

int recipe_read_mounted(struct recipe *recipe, const char *path, struct error *err)
{
	struct mount_info mount;
	struct stat st;
	bool is_btrfs;

	memset(recipe, 0, sizeof(*recipe));
	if (mount_info_of(&mount, path, err))
		return -1;
	if (!recipe_knows(mount.type))
		return error_set(err, ENOTSUP, "%s: is on %s, whose format cannot be read", path,
				 mount.type);
	if (stat(path, &st))
		return error_errno(err, "%s: cannot examine", path);
	/* Btrfs makes up its device numbers. The others may have a name such as /dev/root. */
	is_btrfs = strcmp(mount.type, "btrfs") == 0;
	if (!is_btrfs && !is_device(mount.source, st.st_dev, false))
		snprintf(mount.source, sizeof(mount.source), "/dev/%s",
			 sysfs_device_name(st.st_dev).text);
	if (!is_device(mount.source, st.st_dev, is_btrfs))
		return error_set(err, ENODEV, "%s: its device is not in /dev", path);
	return recipe_read(recipe, mount.source, err);
}

int recipe_foretell(struct recipe *recipe, const struct mkfs_request *request, struct error *err)
{
	char path[32], *command_line = NULL;
	int fd, ret;

	/* Such as the device of an external log, which the trial would overwrite. */
	if (request->options && strchr(request->options, '/'))
		return error_set(err, EINVAL,
				 "mkfs is not tried out with options that name a path");
	fd = memfd_create("agekit-trial", 0);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	if (fd < 0 || ftruncate(fd, (off_t)request->size_bytes))
		ret = error_errno(err, "cannot make a file in memory to try mkfs on");
	else
		ret = mkfs_run(request, path, &command_line, err) || recipe_read(recipe, path, err);
	free(command_line);
	fd_close(&fd);
	if (ret)
		return -1;
	recipe_waive(recipe, TRAIT_OF_DEVICE);
	return 0;
}
