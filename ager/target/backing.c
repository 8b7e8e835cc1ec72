#include "ager/target/backing.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/memory.h"
#include "lib/text/units.h"

/* What must stay available for saving the image: of memory, and of a disk that holds a ramdisk. */
#define SPARE_BYTES (64 * MIB)
#define BITE_BYTES (16 * MIB)
/* For each file: its metadata in the ramdisk; and the planner's record and the kernel's caches. */
#define STORED_PER_INODE_BYTES KIB
#define MEMORY_PER_INODE_BYTES KIB
#define PUNCH (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE)

/* UINT64_MAX if the file system does not say. */
static uint64_t free_bytes_at(int fd)
{
	struct statvfs stats;

	if (fstatvfs(fd, &stats) || !stats.f_blocks)
		return UINT64_MAX;
	return (uint64_t)stats.f_bfree * stats.f_frsize;
}

static bool is_in_memory(int fd)
{
	struct statfs stats;

	return fstatfs(fd, &stats) || stats.f_type == TMPFS_MAGIC ||
	       (uint32_t)stats.f_type == RAMFS_MAGIC;
}

static uint64_t most_held_bytes(const struct target *target, const struct target_needs *needs)
{
	const uint64_t size_bytes = target->format.size_bytes;
	/* The journal, and the maps of free space. */
	const uint64_t fixed_bytes = min_u64(size_bytes / 16, GIB) + size_bytes / 512;
	const uint64_t written_bytes =
		needs->written_bytes + (needs->shedding ? shedder_slack_bytes(size_bytes) : 0);

	return min_u64(size_bytes,
		       fixed_bytes + written_bytes + needs->nr_inodes * STORED_PER_INODE_BYTES);
}

static int check_output_room(const struct target *target, const struct target_needs *needs,
			     struct error *err)
{
	const uint64_t free_bytes = free_bytes_at(target->out.fd);

	if (free_bytes > needs->kept_bytes)
		return 0;
	if (!needs->kept_bytes)
		return error_set(err, ENOSPC, "%s: its disk has 0 B free; make room for the image",
				 target->name);
	return error_set(err, ENOSPC, "%s: its disk has %s free, and the image needs more than %s",
			 target->name, format_size(free_bytes).text,
			 format_size(needs->kept_bytes).text);
}

static int open_in_memory(struct target *target, struct error *err)
{
	int fd = memfd_create("ager-ramdisk", MFD_CLOEXEC), ret;

	if (fd < 0)
		return error_errno(err, "cannot make a ramdisk");
	ret = device_from_fd(&target->device, fd, "the ramdisk", err);
	fd_close(&fd);
	return ret;
}

/* A raw image is made in place. @shortage says why memory will not do. */
static int open_on_disk(struct target *target, uint64_t held_bytes, const char *shortage,
			struct error *err)
{
	const bool is_stored = target_is_stored(target);
	const uint64_t free_bytes = free_bytes_at(target->out.fd);
	uint64_t needed_bytes = held_bytes + SPARE_BYTES;
	int fd;

	if (is_stored && outfile_open(&target->scratch, target->name, true, err))
		return -1;
	fd = is_stored ? target->scratch.fd : target->out.fd;
	/* Without holes nothing is ever given back. */
	if (fallocate(fd, PUNCH, 0, 4 * KIB))
		needed_bytes = target->format.size_bytes + (is_stored ? needed_bytes : SPARE_BYTES);
	if (needed_bytes > free_bytes)
		return error_set(
			err, ENOSPC,
			"%s; the disk of %s would need %s in its place, and has %s free; lower --size, or use --data hollow or --device",
			shortage, target->name, format_size(needed_bytes).text,
			format_size(free_bytes).text);
	snprintf(target->notice, sizeof(target->notice),
		 "%s, so the work is done on the output's disk", shortage);
	target->is_on_disk = true;
	return device_from_fd(&target->device, fd, target->name, err);
}

static int open_somewhere(struct target *target, const struct target_needs *needs,
			  struct error *err)
{
	const uint64_t held_bytes = most_held_bytes(target, needs);
	const uint64_t own_bytes = needs->nr_inodes * MEMORY_PER_INODE_BYTES + SPARE_BYTES;
	const uint64_t available_bytes = memory_available_bytes("");
	char shortage[256];

	if (held_bytes + own_bytes <= available_bytes)
		return check_output_room(target, needs, err) ? -1 : open_in_memory(target, err);
	snprintf(shortage, sizeof(shortage),
		 "a ramdisk of %s would take about %s of memory, and %s is available",
		 format_size(target->format.size_bytes).text,
		 format_size(held_bytes + own_bytes).text, format_size(available_bytes).text);
	if (own_bytes > available_bytes)
		return error_set(err, ENOMEM, "%s; lower --size, or use --device or --dir",
				 shortage);
	if (is_in_memory(target->out.fd))
		return error_set(
			err, ENOMEM,
			"%s; name an output that is on a disk, lower --size, or use --data hollow, --device or --dir",
			shortage);
	return open_on_disk(target, held_bytes, shortage, err);
}

int backing_open(struct target *target, const struct target_needs *needs, struct error *err)
{
	if (open_somewhere(target, needs, err))
		return -1;
	return device_resize(target->device, target->format.size_bytes, err);
}

/* A loop device says that it rotates if its file's disk does, and XFS and Btrfs take heed. */
int backing_attach(struct target *target, struct error *err)
{
	char path[64];
	int fd, ret;

	if (loop_attach(&target->loop, target->device->fd, false, err))
		return -1;
	if (!target->is_on_disk)
		return 0;
	snprintf(path, sizeof(path), "/sys/block/%s/queue/rotational", basename(target->loop.path));
	/* In a container sysfs is read-only. The plan then follows the file system as it is made.
	 */
	fd = open(path, O_WRONLY | O_CLOEXEC);
	ret = fd < 0 ? 0 : fd_write(fd, path, "0", 1, err);
	fd_close(&fd);
	return ret;
}

int backing_check_spare(const struct target *target, struct error *err)
{
	if (target->is_on_disk && free_bytes_at(target->device->fd) < SPARE_BYTES)
		return error_set(err, ENOMEM,
				 "%s: its disk, which holds the ramdisk, is nearly full",
				 target->name);
	if (memory_available_bytes("") < SPARE_BYTES)
		return error_set(err, ENOMEM, "%s: memory for the ramdisk is running out",
				 target->name);
	return 0;
}

/* Saving reports in order, and only what it has written. A hole that fails shows as a full disk. */
static void eat(struct progress *progress, uint64_t done_bytes, uint64_t total_bytes)
{
	struct backing_eater *eater = container_of(progress, struct backing_eater, progress);

	if (done_bytes >= eater->eaten_bytes + BITE_BYTES &&
	    fallocate(eater->device->fd, PUNCH, (off_t)eater->eaten_bytes,
		      (off_t)(done_bytes - eater->eaten_bytes)) == 0)
		eater->eaten_bytes = done_bytes;
	progress_report(eater->next, done_bytes, total_bytes);
}

struct progress *backing_eat(struct backing_eater *eater, const struct target *target,
			     struct progress *next)
{
	const int fd = target->device->fd;
	struct stat st;

	*eater = (struct backing_eater){ { eat }, next, target->device, 0 };
	if (!target->is_on_disk || !target_is_stored(target) || fstat(fd, &st) ||
	    (uint64_t)st.st_blocks * KERNEL_SECTOR_BYTES + SPARE_BYTES < free_bytes_at(fd))
		return next;
	return &eater->progress;
}
