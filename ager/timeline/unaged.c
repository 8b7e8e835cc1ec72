#include "ager/timeline/unaged.h"

#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ager/copy/tree.h"
#include "ager/target/likeness.h"
#include "lib/base/memory.h"
#include "ager/timeline/reading.h"
#include "lib/base/fdio.h"
#include "lib/text/units.h"

#define NAME "the unaged copy"
/* The aged ramdisk must still be able to grow, and to be saved. */
#define SPARE_MEMORY_BYTES (512 * MIB)

bool unaged_has_place(const struct target *aged)
{
	return aged->args.output || (aged->device && !aged->device->is_block);
}

/* So that the next sample needs no force, and anything else that is found there is safe. */
static int leave_blank(const char *path, struct error *err)
{
	struct device *device;
	int ret;

	if (device_open(&device, path, DEVICE_WRITE, err))
		return -1;
	ret = probe_wipe(device, err);
	device_close(device);
	return ret;
}

static int open_copy(struct target **copy, const struct target *aged, const char *device,
		     bool force, struct error *err)
{
	const struct target_args args = { .device = device,
					  .fs = aged->format.type,
					  .mount_options = aged->args.mount_options,
					  .force = force };

	return target_open(copy, &args, TARGET_NEW, err);
}

int unaged_prepare_device(const struct target *aged, const char *device, bool force,
			  struct error *err)
{
	struct target *copy;

	if (open_copy(&copy, aged, device, force, err))
		return -1;
	target_close(copy);
	return leave_blank(device, err);
}

/* Returns a descriptor of an empty file that has no name, or -1. */
static int make_place(const struct target *aged, const struct tree_size *size, struct error *err)
{
	const uint64_t needed_bytes = size->used_bytes - size->unwritten_bytes + SPARE_MEMORY_BYTES;
	char folder[PATH_MAX];
	int fd;

	if (aged->args.output && memory_available_bytes("") < needed_bytes)
		return error_set(err, ENOMEM, NAME " would take %s of memory, which is not there",
				 format_size(needed_bytes).text);
	snprintf(folder, sizeof(folder), "%s", aged->name);
	fd = aged->args.output ? memfd_create("ager-unaged", MFD_CLOEXEC) :
				 open(dirname(folder), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
	if (fd >= 0 && ftruncate(fd, (off_t)aged->format.size_bytes) == 0)
		return fd;
	error_errno(err, "cannot make a file for " NAME);
	fd_close(&fd);
	return -1;
}

static int copy_and_grep(struct json_object *reading, const struct target *aged,
			 const struct tree_size *size, const char *device, struct error *err)
{
	const struct target_needs needs = { .nr_inodes = size->nr_inodes };
	const struct tree_copy_options options = { .name = NAME };
	struct target *copy;
	struct recipe recipe;
	struct error ignored;
	struct stat st;
	int ret;

	/* A file is our own, or took force at the start. */
	if (open_copy(&copy, aged, device, stat(device, &st) == 0 && S_ISREG(st.st_mode), err))
		return -1;
	copy->format.nr_inodes = size->nr_inodes;
	/* So that it is mounted alike, and stores small files alike. */
	copy->keeps_allocated_blocks = aged->keeps_allocated_blocks && !aged->args.dir;
	if (recipe_read_mounted(&recipe, aged->root, &ignored) == 0)
		target_take_after(copy, &recipe);
	ret = target_create(copy, &needs, err) ||
	      tree_copy(aged->root, copy->root, &options, err) ||
	      reading_put_grep(reading, "unaged_grep", copy, err);
	target_close(copy);
	return leave_blank(device, ret ? &ignored : err) || ret ? -1 : 0;
}

int unaged_put_grep(struct json_object *reading, const struct target *aged, const char *device,
		    struct error *err)
{
	struct tree_size size = { 0 };
	char path[32];
	int fd, ret;

	if (tree_measure(aged->root, &size, err))
		return -1;
	if (device)
		return copy_and_grep(reading, aged, &size, device, err);
	fd = make_place(aged, &size, err);
	if (fd < 0)
		return -1;
	snprintf(path, sizeof(path), "/proc/%d/fd/%d", getpid(), fd);
	ret = copy_and_grep(reading, aged, &size, path, err);
	fd_close(&fd);
	return ret;
}
