#include "lib/tree/view.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/namespace.h"
#include "lib/dev/partitions.h"
#include "lib/dev/stack/disk.h"
#include "lib/fs/fs.h"
#include "lib/fs/needs.h"
#include "lib/image/apply/restore.h"
#include "lib/image/fit.h"
#include "lib/image/length.h"
#include "lib/image/read/image_walk.h"

#define READ_ONLY "ro,noatime,nosuid,nodev,noexec"
#define WHOLE ((struct extent){ 0, 0 })
#define BTRFS_TOP_LEVEL ",subvolid=5"

const char *const view_kind_names[] = {
	[VIEW_EXISTING] = "existing",
	[VIEW_MOUNTED] = "loop",
	[VIEW_UNPACKED] = "unpacked",
	[VIEW_SERVED] = "fuse",
};

/* Without these a file system replays its journal, or fails to mount on a read-only device. */
static const struct {
	const char *type;
	const char *options;
} mount_options[] = {
	{ "ext3", READ_ONLY ",noload" },
	{ "ext4", READ_ONLY ",noload" },
	/* nouuid: a restored copy of the same image may be mounted. */
	{ "xfs", READ_ONLY ",norecovery,nouuid" },
	{ "btrfs", READ_ONLY BTRFS_TOP_LEVEL ",rescue=nologreplay" },
	{ "f2fs", READ_ONLY ",norecovery" },
};

static const char *options_for(const char *type)
{
	for (size_t i = 0; i < ARRAY_SIZE(mount_options); i++)
		if (strcmp(type, mount_options[i].type) == 0)
			return mount_options[i].options;
	return READ_ONLY;
}

static bool shows_whole(const char *mount_point, const struct device *dev)
{
	struct mount_info info;
	struct error ignored;
	struct stat st;

	if (mount_info_of(&info, mount_point, &ignored) || !info.is_top)
		return false;
	return paths_start_alike(info.source, dev->path) ||
	       (dev->is_block && stat(mount_point, &st) == 0 && st.st_dev == dev->devno);
}

void tree_view_usage(const struct device *dev, struct device_usage *usage)
{
	device_usage_settled(dev, usage);
	if (*usage->mount_point && !shows_whole(usage->mount_point, dev))
		usage->use = DEVICE_HELD;
}

static int cannot_unpack(const struct block_source *src, struct error *err)
{
	return err->code == EINTR ?
		       -1 :
		       error_wrap(err, "%s: cannot unpack it ($TMPDIR says where)", src->name);
}

/* Not in /tmp, which is often memory. */
static int open_temporary(struct device **file, struct error *err)
{
	const char *folder = getenv("TMPDIR");
	int fd, ret;

	if (!folder || !*folder)
		folder = "/var/tmp";
	fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
	ret = fd < 0 ? error_errno(err, "%s", folder) : device_from_fd(file, fd, folder, err);
	fd_close(&fd);
	return ret;
}

static int unpack(struct image *image, struct device *copy, struct progress *progress,
		  struct error *err)
{
	const struct restore_options options = { .progress = progress };
	struct restore_result result;

	if (device_resize(copy, image_source(image)->size_bytes, err))
		return -1;
	return image_restore(image, copy, &options, &result, err);
}

/* Reads then go to the target's medium, not to a cache of it underneath the loop device. */
static int attach_cold(struct loop *loop, const struct device *dev, struct extent place,
		       struct error *err)
{
	const struct loop_setup setup = { .place = place, .read_only = true };

	if (loop_attach_as(loop, dev->fd, &setup, err))
		return -1;
	if (dev->sector_bytes > KERNEL_SECTOR_BYTES &&
	    ioctl(loop->fd, LOOP_SET_BLOCK_SIZE, (unsigned long)dev->sector_bytes))
		return error_errno(err, "%s: cannot set the sector size", loop->path);
	if (ioctl(loop->fd, LOOP_SET_DIRECT_IO, 1UL)) {
		fdatasync(dev->fd);
		posix_fadvise(dev->fd, 0, 0, POSIX_FADV_DONTNEED);
	}
	return 0;
}

/* The kernel may mount a type that lib/fs cannot read, but damage is worth an error. */
static int identify(struct tree_view *view, struct block_source *src, struct probe *probe,
		    struct error *err)
{
	struct fs *fs;

	if (probe_source(src, probe, err))
		return -1;
	if (fs_open(&fs, src, err) == 0) {
		snprintf(view->doubt, sizeof(view->doubt), "%s", fs->doubt);
		fs_close(fs);
		return 0;
	}
	if (err->code != ENOTSUP || !probe->is_file_system || *probe->partition_table)
		return -1;
	if (strcmp(options_for(probe->type), READ_ONLY) != 0)
		snprintf(view->doubt, sizeof(view->doubt),
			 "its journal is not replayed, and whether it needs that cannot be told");
	return 0;
}

static bool is_refused(struct block_source *src, struct error *cause)
{
	struct fs *fs;

	if (fs_open(&fs, src, cause))
		return cause->code == ENOTSUP;
	fs_close(fs);
	return false;
}

/* The kernel names no cause, so this does where it can. */
static int cannot_mount(struct block_source *src, struct error *err)
{
	struct error cause;

	if (needs_check_one_device(src, &cause) && cause.code == EXDEV)
		return error_set(err, EXDEV, "%s; mount it, and name the mount point", cause.text);
	if (is_refused(src, &cause))
		return error_wrap(err, "%s; and this kernel does not mount it", cause.text);
	return error_wrap(err, "%s", src->name);
}

static int attach_served(struct tree_view *view, struct image *image, struct error *err)
{
	/* Direct, so that a request is passed on whole, and not page by page. */
	const struct loop_setup setup = { .read_only = true, .is_direct = true };
	int ret;

	if (fuse_file_open(&view->served, image_source(image), image_device(image), err))
		return -1;
	ret = loop_attach_as(&view->loop, view->served.fd, &setup, err);
	fd_close(&view->served.fd);
	if (ret)
		fuse_file_close(&view->served);
	return ret;
}

static int attach_unpacked(struct tree_view *view, struct image *image, struct progress *progress,
			   struct error *err)
{
	const struct block_source *src = image_source(image);
	struct device *copy;
	int ret = 0;

	if (open_temporary(&copy, err))
		return cannot_unpack(src, err);
	if (unpack(image, copy, progress, err))
		ret = cannot_unpack(src, err);
	else if (attach_cold(&view->loop, copy, WHOLE, err))
		ret = error_wrap(err, "%s", src->name);
	device_close(copy);
	return ret;
}

static int attach(struct tree_view *view, struct image *image, const struct view_request *request,
		  struct error *err)
{
	const struct block_source *src = image_whole_source(image);
	const struct disk_partition *partition = image_partition(image);
	struct error cause;

	view->kind = VIEW_MOUNTED;
	if (src->device)
		return attach_cold(&view->loop, src->device, partition ? partition->place : WHOLE,
				   err) ?
			       error_wrap(err, "%s", src->name) :
			       0;
	view->kind = VIEW_SERVED;
	if (!request->is_timed && attach_served(view, image, &cause) == 0)
		return 0;
	if (!request->is_timed)
		snprintf(view->fallback, sizeof(view->fallback),
			 "unpacked to a temporary file, since FUSE cannot be used: %.400s",
			 cause.text);
	view->kind = VIEW_UNPACKED;
	return attach_unpacked(view, image, request->progress, err);
}

static int choose_namespace(const struct view_request *request, struct error *err)
{
	if (!request->folder)
		return namespace_enter(err);
	return geteuid() ? error_set(err, EPERM, "mounting needs root; run with sudo") : 0;
}

static int suggest_partition(const struct image *image, struct error *err)
{
	const struct disk_table *table = image_partitions(image, NULL);
	const char *doubt = image_table_warning(image);

	if (!table)
		return -1;
	return error_set(err, ENOTSUP, "%s%s; choose one of %s by --partition",
			 doubt ? doubt : image_facts(image)->name, doubt ? "" : ": is a whole disk",
			 disk_table_numbers(table, UINT64_MAX).text);
}

static int mount_image(struct tree_view *view, struct image *image,
		       const struct view_request *request, struct error *err)
{
	struct block_source *src = image_source(image);
	struct probe probe;

	if (identify(view, src, &probe, err))
		return suggest_partition(image, err);
	if (image_length_warning(image))
		snprintf(view->warning, sizeof(view->warning), "%s", image_length_warning(image));
	if (choose_namespace(request, err))
		return error_wrap(err, "%s: cannot read its files", src->name);
	if (attach(view, image, request, err))
		return -1;
	if (mount_attach(&view->mount, view->loop.path, request->folder, probe.type,
			 options_for(probe.type), err))
		return tree_view_check(view, err) ? -1 : cannot_mount(src, err);
	snprintf(view->path, sizeof(view->path), "%s", view->mount.path);
	return 0;
}

/* A second mount of a device shares the first one's superblock, and changes none of its options. */
static int mount_top_level(struct tree_view *view, const char *mount_point, const char *device,
			   struct error *err)
{
	/* Were the first to go meanwhile, ours would be a new one, and might replay the log. */
	int pin = open(mount_point, O_RDONLY | O_DIRECTORY | O_CLOEXEC), ret = 0;

	if (pin < 0)
		return error_errno(err, "%s: cannot open", mount_point);
	if (namespace_enter(err) ||
	    mount_attach(&view->mount, device, NULL, "btrfs", READ_ONLY BTRFS_TOP_LEVEL, err))
		ret = -1;
	else
		snprintf(view->path, sizeof(view->path), "%s", view->mount.path);
	fd_close(&pin);
	return ret;
}

static int use_mount(struct tree_view *view, const char *target, const char *mount_point,
		     struct error *err)
{
	struct mount_info info;

	if (mount_info_of(&info, mount_point, err))
		return -1;
	if (!info.is_subvolume)
		snprintf(view->path, sizeof(view->path), "%s", mount_point);
	else if (mount_top_level(view, mount_point, info.source, err))
		return error_wrap(err, "%s: %s shows one subvolume, and the others cannot be seen",
				  target, mount_point);
	return 0;
}

/* A mount that is there serves only for a whole target, and for a caller who wants no other. */
static int view_image(struct tree_view *view, struct image *image,
		      const struct view_request *request, struct error *err)
{
	const struct device *dev = image_whole_source(image)->device;
	const bool needs_own_mount = request->folder || image_partition(image);
	struct device_usage usage = { .use = DEVICE_UNUSED };

	if (dev && needs_own_mount)
		device_usage_settled(dev, &usage);
	else if (dev)
		tree_view_usage(dev, &usage);
	if (usage.use == DEVICE_UNUSED ||
	    (needs_own_mount && usage.use == DEVICE_MOUNTED_READ_ONLY))
		return mount_image(view, image, request, err);
	if (usage.use == DEVICE_HELD || needs_own_mount)
		return error_set(err, EBUSY, "%s: %s; name a directory where its files can be seen",
				 dev->path, usage.text);
	return use_mount(view, dev->path, usage.mount_point, err);
}

int tree_view_open_target(struct image **image, const char *target, uint32_t partition,
			  struct error *err)
{
	const struct device *disk;
	dev_t own;

	if (image_open(image, target, err) || image_choose_partition(*image, partition, err))
		return -1;
	disk = image_whole_source(*image)->device;
	own = partition && disk ? partitions_find(disk, image_partition(*image)->place) : 0;
	if (!own)
		return 0;
	image_close(*image);
	*image = NULL;
	return image_open(image, disk_path(own).text, err);
}

int tree_view_add_target(struct path_set *paths, const char *what, const char *target,
			 uint32_t partition, struct error *err)
{
	struct image *image = NULL;
	struct error ignored;
	int ret;

	if (partition && tree_view_open_target(&image, target, partition, &ignored) == 0)
		target = image_file_name(image);
	ret = path_set_add(paths, PATH_INPUT, what, target, err);
	image_close(image);
	return ret;
}

int tree_view_open(struct tree_view *view, const char *target, const struct view_request *request,
		   struct error *err)
{
	struct image *image = NULL;
	struct stat st;
	bool failed;

	*view = (struct tree_view){ .kind = VIEW_EXISTING };
	if (!request->folder && !request->partition && stat(target, &st) == 0 &&
	    S_ISDIR(st.st_mode)) {
		snprintf(view->path, sizeof(view->path), "%s", target);
		return 0;
	}
	failed = tree_view_open_target(&image, target, request->partition, err) ||
		 view_image(view, image, request, err);
	image_close(image);
	if (failed)
		tree_view_close(view);
	return failed ? -1 : 0;
}

int tree_view_check(const struct tree_view *view, struct error *err)
{
	return fuse_file_check(&view->served, err);
}

void tree_view_close(struct tree_view *view)
{
	mount_abandon(&view->mount);
	loop_detach(&view->loop);
	fuse_file_close(&view->served);
}

void tree_view_leave(struct tree_view *view)
{
	free(view->mount.path);
	loop_detach(&view->loop);
	*view = (struct tree_view){ 0 };
}
