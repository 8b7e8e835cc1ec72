#include "rollback/proof/beneath.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/fanotify.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "lib/base/array.h"
#include "lib/base/fdio.h"
#include "lib/base/processes.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/stack/counters.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/hardware.h"

static void describe_device(struct layer *layer)
{
	struct stat st;

	snprintf(layer->name, sizeof(layer->name), "%s", disk_path(layer->devno).text);
	snprintf(layer->path, sizeof(layer->path), "%s", layer->name);
	layer->sight = stat(layer->path, &st) == 0 && st.st_rdev == layer->devno ? FILE_FOUND :
										   FILE_HIDDEN;
}

static void describe_file(struct layer *layer, dev_t loop)
{
	struct loop_file file;

	layer->sight = FILE_HIDDEN;
	if (!loop_file_of(&file, loop))
		return;
	memccpy(layer->name, file.hint, '\0', sizeof(layer->name) - 1);
	layer->sight = loop_file_find(&file, SEARCH_THOROUGH, layer->path);
}

static bool count_direct(const struct layer *layer, uint64_t *nr_sectors)
{
	struct error ignored;

	return !layer->backs_loop &&
	       counters_direct_sectors(layer->devno, nr_sectors, &ignored) == 0;
}

static int cannot_watch(const struct layer *layer, struct error *err)
{
	return error_set(err, ENOENT, "cannot watch %s, which lies beneath the device, from here",
			 layer->name);
}

int beneath_find(struct beneath *beneath, const struct storage *storage, struct error *err)
{
	if (storage->unknown_loop)
		return error_set(err, ENOENT, "cannot tell the file of %s",
				 disk_path(storage->unknown_loop).text);
	storage_for_each(place, storage) {
		struct layer *layer;
		uint64_t ignored;

		if (!place->above || !storage_is_first_on(storage, place))
			continue;
		if (array_reserve(beneath->layers, beneath->capacity, beneath->count + 1, err))
			return -1;
		layer = &beneath->layers[beneath->count++];
		*layer = (struct layer){ place->devno, place->inode,
					 place->inode || sysfs_exists(place->above, "loop"),
					 .fanotify_fd = -1 };
		if (place->inode)
			describe_file(layer, place->above);
		else
			describe_device(layer);
		if (layer->sight == FILE_HIDDEN && !count_direct(layer, &ignored))
			return cannot_watch(layer, err);
	}
	return 0;
}

void beneath_free(struct beneath *beneath)
{
	for (size_t i = 0; i < beneath->count; i++)
		fd_close(&beneath->layers[i].fanotify_fd);
	if (beneath->watching)
		close(beneath->inotify_fd);
	free(beneath->layers);
	*beneath = (struct beneath){ 0 };
}

static bool file_is_remote(const char *path)
{
	static const char *const networks[] = { "9p",	 "afs",	 "beegfs", "ceph",     "cifs",
						"fuse",	 "gfs2", "gpfs",   "lustre",   "nfs",
						"ocfs2", "smb",	 "vboxsf", "virtiofs", NULL };
	struct mount_info mount;
	struct error ignored;

	return mount_info_of(&mount, path, &ignored) == 0 && starts_with_any(mount.type, networks);
}

static bool disk_is_remote(dev_t devno)
{
	struct hardware hardware;
	struct error ignored;

	return !sysfs_exists(devno, "partition") && hardware_of(&hardware, devno, &ignored) == 0 &&
	       hardware.is_remote;
}

static int is_remote(const char *name, struct error *err)
{
	return error_set(
		err, EREMOTE,
		"%s is served from elsewhere, where it can be written unseen; if nothing does, name the tracer with --tracer",
		name);
}

int beneath_check_local(const struct beneath *beneath, dev_t devno, struct error *err)
{
	if (disk_is_remote(devno))
		return is_remote(disk_path(devno).text, err);
	for (size_t i = 0; i < beneath->count; i++) {
		const struct layer *layer = &beneath->layers[i];

		if (layer->inode ? layer->sight <= FILE_ON_MOUNT && file_is_remote(layer->path) :
				   disk_is_remote(layer->devno))
			return is_remote(layer->name, err);
	}
	return 0;
}

/* Events on a watched file carry no name, so each has the same size. */
static void drain_inotify(struct beneath *beneath)
{
	struct inotify_event event;

	while (beneath->watching && read(beneath->inotify_fd, &event, sizeof(event)) > 0)
		for (size_t i = 0; i < beneath->count; i++)
			beneath->layers[i].was_opened |=
				event.wd == beneath->layers[i].watch || event.mask & IN_Q_OVERFLOW;
}

/* Each event brings a descriptor of whichever file was closed; an overflow brings none. */
static void drain_fanotify(struct layer *layer)
{
	struct fanotify_event_metadata event;
	struct stat st;
	ssize_t got;

	while ((got = read(layer->fanotify_fd, &event, sizeof(event))) > 0) {
		layer->was_opened |= fstat(event.fd, &st) ||
				     (st.st_dev == layer->devno && st.st_ino == layer->inode);
		fd_close(&event.fd);
	}
	layer->was_opened |= got < 0 && errno != EAGAIN;
}

void beneath_drain(struct beneath *beneath)
{
	for (size_t i = 0; i < beneath->count; i++)
		if (beneath->layers[i].fanotify_fd >= 0)
			drain_fanotify(&beneath->layers[i]);
}

/* A file that has no name we know of is picked out from all that are closed on its file system. */
static int watch_file_system(struct layer *layer)
{
	fd_close(&layer->fanotify_fd);
	layer->fanotify_fd = fanotify_init(FAN_CLASS_NOTIF | FAN_NONBLOCK | FAN_CLOEXEC,
					   O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (layer->fanotify_fd < 0)
		return -1;
	return fanotify_mark(layer->fanotify_fd, FAN_MARK_ADD | FAN_MARK_FILESYSTEM,
			     FAN_CLOSE_WRITE, AT_FDCWD, layer->path);
}

/*
 * A writer shows in one of two ways: it closed the layer meanwhile, or it still has it open. The
 * writes themselves tell nothing, since the device's own writes end up there too. inotify follows
 * a file through renames, so each is named to it only once.
 */
static int watch_layer(const struct beneath *beneath, struct layer *layer, struct error *err)
{
	layer->was_opened = false;
	layer->is_counted = count_direct(layer, &layer->direct_sectors);
	if (layer->sight == FILE_FOUND && layer->watch <= 0)
		layer->watch = inotify_add_watch(beneath->inotify_fd, layer->path, IN_CLOSE_WRITE);
	if (layer->watch < 0 || (layer->sight == FILE_ON_MOUNT && watch_file_system(layer)))
		return error_errno(err, "cannot watch %s", layer->name);
	return 0;
}

int beneath_watch(struct beneath *beneath, struct error *err)
{
	if (beneath->count && !beneath->watching) {
		beneath->inotify_fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
		if (beneath->inotify_fd < 0)
			return error_errno(err, "cannot watch what lies beneath the device");
		beneath->watching = true;
	}
	drain_inotify(beneath);
	for (size_t i = 0; i < beneath->count; i++)
		if (watch_layer(beneath, &beneath->layers[i], err))
			return -1;
	return 0;
}

/* The count can shrink too: a volume counts a write that its member refuses. */
static bool counts_settle_it(const struct layer *layer, struct dirty_set *dirty)
{
	uint64_t now;

	if (!layer->is_counted || !count_direct(layer, &now))
		return false;
	if ((int64_t)(now - layer->direct_sectors) > 0)
		dirty_doubt(dirty, "%s, beneath the device, was written to", layer->name);
	return now == layer->direct_sectors;
}

void beneath_audit(struct beneath *beneath, struct dirty_set *dirty)
{
	for (size_t i = 0; i < beneath->count; i++) {
		struct layer *layer = &beneath->layers[i];
		struct process writer;

		if (counts_settle_it(layer, dirty))
			continue;
		/* In this order, a writer that closes it meanwhile is not missed. */
		if (processes_find_writer(layer->devno, layer->inode, &writer))
			dirty_doubt(dirty,
				    "process %d (%s) has %s, beneath the device, open for writing",
				    writer.pid, writer.name, layer->name);
		drain_inotify(beneath);
		beneath_drain(beneath);
		fd_close(&layer->fanotify_fd);
		if (layer->was_opened)
			dirty_doubt(dirty, "%s, beneath the device, was opened for writing",
				    layer->name);
		else if (layer->sight == FILE_HIDDEN)
			dirty_doubt(dirty,
				    "nothing shows that %s, beneath the device, was left alone",
				    layer->name);
	}
}
