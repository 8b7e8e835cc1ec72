#include "rollback/live/beneath.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/dev/sysfs.h"
#include "lib/dev/usage.h"
#include "rollback/dirty/disk.h"
#include "lib/base/processes.h"

static bool has_layer(const struct beneath *beneath, const char *path)
{
	for (size_t i = 0; i < beneath->count; i++)
		if (strcmp(beneath->layers[i].path, path) == 0)
			return true;
	return false;
}

static int add_layer(struct beneath *beneath, const struct layer *layer, struct error *err)
{
	struct stat st;

	if (stat(layer->path, &st))
		return error_errno(err, "cannot watch %s, which lies beneath the device",
				   layer->path);
	if (array_reserve(beneath->layers, beneath->capacity, beneath->count + 1, err))
		return -1;
	beneath->layers[beneath->count++] = *layer;
	return S_ISBLK(st.st_mode) ? beneath_find(beneath, st.st_rdev, err) : 0;
}

static int add_device(struct beneath *beneath, dev_t devno, struct error *err)
{
	struct layer layer = { 0 };

	if (disk_node(devno, layer.path, err))
		return -1;
	return has_layer(beneath, layer.path) ? 0 : add_layer(beneath, &layer, err);
}

static int add_backing_file(struct beneath *beneath, dev_t loop, const char *path,
			    struct error *err)
{
	static const char deleted[] = " (deleted)";
	const size_t length = strlen(path);
	struct layer layer = { 0 };

	/* Nobody can open a file that has no name. */
	if (length > strlen(deleted) && strcmp(path + length - strlen(deleted), deleted) == 0)
		return 0;
	if (disk_node(loop, layer.path, err))
		return -1;
	memccpy(layer.loop, layer.path, '\0', sizeof(layer.loop) - 1);
	snprintf(layer.path, sizeof(layer.path), "%s", path);
	return add_layer(beneath, &layer, err);
}

static int add_members(struct beneath *beneath, dev_t devno, struct error *err)
{
	const struct dirent *entry;
	char path[PATH_MAX];
	DIR *members;
	dev_t member;
	int ret = 0;

	snprintf(path, sizeof(path), "/sys/dev/block/%u:%u/slaves", major(devno), minor(devno));
	members = opendir(path);
	if (!members)
		return error_errno(err, "%s: cannot open", path);
	while (!ret && (entry = readdir(members))) {
		snprintf(path, sizeof(path), "slaves/%s/dev", entry->d_name);
		if (*entry->d_name != '.' && (sysfs_read_devno(devno, path, &member, err) ||
					      add_device(beneath, member, err)))
			ret = -1;
	}
	closedir(members);
	return ret;
}

int beneath_find(struct beneath *beneath, dev_t devno, struct error *err)
{
	struct placement placement;
	char path[PATH_MAX];

	if (disk_locate(devno, &placement, err))
		return -1;
	if (placement.disk != devno)
		return add_device(beneath, placement.disk, err);
	if (sysfs_read(devno, "loop/backing_file", path, sizeof(path), err) == 0)
		return add_backing_file(beneath, devno, path, err);
	return add_members(beneath, devno, err);
}

void beneath_free(struct beneath *beneath)
{
	if (beneath->watching)
		close(beneath->inotify_fd);
	free(beneath->layers);
	*beneath = (struct beneath){ 0 };
}

void beneath_flush(const struct beneath *beneath)
{
	for (size_t i = 0; i < beneath->count; i++) {
		int fd = open(beneath->layers[i].path, O_RDONLY | O_CLOEXEC);

		if (fd >= 0 && fsync(fd) == 0)
			posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
		fd_close(&fd);
	}
}

/* Events on a watched file carry no name, so each has the same size. */
static bool next_event(const struct beneath *beneath, struct inotify_event *event)
{
	return read(beneath->inotify_fd, event, sizeof(*event)) > 0;
}

/*
 * A writer shows in one of two ways: it closed the layer meanwhile, or it still has it open. The
 * writes themselves tell nothing, since the device's own writes end up there too.
 */
int beneath_watch(struct beneath *beneath, struct error *err)
{
	struct inotify_event event;

	if (beneath->count && !beneath->watching) {
		beneath->inotify_fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
		if (beneath->inotify_fd < 0)
			return error_errno(err, "cannot watch what lies beneath the device");
		beneath->watching = true;
	}
	for (size_t i = 0; i < beneath->count; i++) {
		struct layer *layer = &beneath->layers[i];

		layer->watch = inotify_add_watch(beneath->inotify_fd, layer->path, IN_CLOSE_WRITE);
		if (layer->watch < 0)
			return error_errno(err, "cannot watch %s", layer->path);
	}
	while (beneath->watching && next_event(beneath, &event))
		continue;
	return 0;
}

static bool writes_to_layer(void *ctx, const struct process *process)
{
	const struct layer *layer = ctx;

	return process_writes_to(process, layer->path);
}

/* The kernel writes for a second loop device on the same file, and no process shows it. */
static void audit_twins(const struct beneath *beneath, const struct layer *layer,
			struct dirty_set *dirty)
{
	DIR *disks = opendir("/sys/block");
	const struct dirent *entry;
	char other[PATH_MAX];

	while (disks && (entry = readdir(disks))) {
		bool is_ours = false;

		snprintf(other, sizeof(other), "/dev/%s", entry->d_name);
		for (size_t i = 0; i < beneath->count; i++)
			is_ours |= strcmp(other, beneath->layers[i].loop) == 0;
		if (!is_ours && strncmp(entry->d_name, "loop", 4) == 0 &&
		    paths_share_storage(other, layer->loop))
			dirty_doubt(dirty, "%s reaches the same bytes of %s", other, layer->path);
	}
	if (disks)
		closedir(disks);
}

void beneath_audit(const struct beneath *beneath, struct dirty_set *dirty)
{
	const char *written = "a file or device";
	struct inotify_event event;
	struct process writer;

	for (size_t i = 0; i < beneath->count; i++) {
		struct layer *layer = &beneath->layers[i];

		if (processes_search(writes_to_layer, layer, &writer))
			dirty_doubt(dirty,
				    "process %d (%s) has %s, beneath the device, open for writing",
				    writer.pid, writer.name, layer->path);
		if (*layer->loop)
			audit_twins(beneath, layer, dirty);
	}
	if (!beneath->watching || !next_event(beneath, &event))
		return;
	for (size_t i = 0; i < beneath->count; i++)
		if (beneath->layers[i].watch == event.wd)
			written = beneath->layers[i].path;
	dirty_doubt(dirty, "%s, beneath the device, was opened for writing", written);
}
