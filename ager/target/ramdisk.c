/*
 * -o: a file system in memory, saved at the end. The ramdisk is a memfd, which is a sparse file on
 * the kernel's own tmpfs: it has no name, so it cannot outlive the process.
 */
#include "ager/target/kind.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "ager/target/paths.h"
#include "lib/base/clock.h"
#include "lib/base/memory.h"
#include "lib/image/apply/restore.h"
#include "lib/image/write/save.h"
#include "lib/text/units.h"

/* What must stay available for saving the image. */
#define SPARE_MEMORY_BYTES (64 * MIB)
/* For each file: its metadata in the ramdisk, the planner's record and the kernel's caches. */
#define MEMORY_PER_INODE_BYTES (2 * KIB)
#define TEND_INTERVAL_NS UINT64_C(100000000)

static int open_ramdisk(struct target *target, enum target_use use, struct error *err)
{
	if (use == TARGET_LOOK)
		return 0;
	if (target_prepare_to_mount(target, use, err) ||
	    outfile_open(&target->out, target->name, target->args.force || use == TARGET_RESUME,
			 err))
		return -1;
	if (target->out.is_stream)
		return error_set(err, EINVAL, "%s: is not a regular file; name a file to write",
				 target->name);
	return 0;
}

static int check_memory(const struct target *target, const struct target_needs *needs,
			struct error *err)
{
	const uint64_t size_bytes = target->format.size_bytes;
	/* The journal, and the maps of free space. */
	const uint64_t fixed_bytes = min_u64(size_bytes / 16, GIB) + size_bytes / 512;
	const uint64_t written_bytes =
		needs->written_bytes + (needs->shedding ? shedder_slack_bytes(size_bytes) : 0);
	const uint64_t needed_bytes = min_u64(size_bytes, fixed_bytes + written_bytes) +
				      needs->nr_inodes * MEMORY_PER_INODE_BYTES +
				      SPARE_MEMORY_BYTES;
	const uint64_t available_bytes = memory_available_bytes("");

	if (needed_bytes <= available_bytes)
		return 0;
	return error_set(
		err, ENOMEM,
		"a ramdisk of %s would take about %s of memory, and %s is available; lower --size, or use --device or --dir",
		format_size(size_bytes).text, format_size(needed_bytes).text,
		format_size(available_bytes).text);
}

static int check_output_room(const struct target *target, const struct target_needs *needs,
			     struct error *err)
{
	struct statvfs stats;
	uint64_t free_bytes;

	if (fstatvfs(target->out.fd, &stats) || !stats.f_blocks)
		return 0;
	free_bytes = (uint64_t)stats.f_bfree * stats.f_frsize;
	if (free_bytes > needs->kept_bytes)
		return 0;
	if (!needs->kept_bytes)
		return error_set(err, ENOSPC, "%s: its disk has 0 B free; make room for the image",
				 target->name);
	return error_set(err, ENOSPC, "%s: its disk has %s free, and the image needs more than %s",
			 target->name, format_size(free_bytes).text,
			 format_size(needs->kept_bytes).text);
}

static int make_ramdisk(struct target *target, const struct target_needs *needs, struct error *err)
{
	int fd, ret;

	/* Random bytes gain nothing from large frames, and rollback reads small ones sooner. */
	target->frame_bytes = needs->kept_bytes ? 64 * KIB : 0;
	target->shedder.shedding = needs->shedding;
	if (check_memory(target, needs, err) || check_output_room(target, needs, err))
		return -1;
	fd = memfd_create("ager-ramdisk", MFD_CLOEXEC);
	if (fd < 0)
		return error_errno(err, "cannot make a ramdisk");
	ret = device_from_fd(&target->device, fd, "the ramdisk", err);
	close(fd);
	return ret ? -1 : device_resize(target->device, target->format.size_bytes, err);
}

static int create_ramdisk(struct target *target, const struct target_needs *needs,
			  struct error *err)
{
	if (make_ramdisk(target, needs, err) ||
	    loop_attach(&target->loop, target->device->fd, false, err) ||
	    target_format(target, err))
		return -1;
	return target_mount(target, NULL, err);
}

static int copy_image(const char *path, const struct device *to, struct progress *progress,
		      struct error *err)
{
	const struct restore_options options = { .progress = progress };
	struct restore_result result;
	struct image *image;
	int ret;

	if (image_open(&image, path, err))
		return -1;
	if (image_source(image)->size_bytes == to->size_bytes)
		ret = image_restore(image, to, &options, &result, err);
	else
		ret = error_set(err, ESTALE, "%s: is not the image of this run, which has %s", path,
				format_size(to->size_bytes).text);
	image_close(image);
	return ret;
}

static int reopen_ramdisk(struct target *target, const struct target_needs *needs, const char *uuid,
			  struct error *err)
{
	if (make_ramdisk(target, needs, err) ||
	    copy_image(target->name, target->device, NULL, err) ||
	    loop_attach(&target->loop, target->device->fd, false, err))
		return -1;
	return target_mount(target, uuid, err);
}

/* Metadata that was freed stays in the ramdisk, and other programs may want memory too. */
static int tend_ramdisk(struct target *target, struct error *err)
{
	const uint64_t now_ns = clock_nanoseconds();
	struct error ignored;

	if (now_ns < target->next_tend_ns)
		return 0;
	target->next_tend_ns = now_ns + TEND_INTERVAL_NS;
	if (memory_available_bytes("") >= SPARE_MEMORY_BYTES)
		return 0;
	syncfs(target->root_fd);
	mount_trim(target->root, &ignored);
	if (memory_available_bytes("") >= SPARE_MEMORY_BYTES)
		return 0;
	return error_set(err, ENOMEM, "%s: memory for the ramdisk is running out", target->name);
}

static int write_stored(const struct target *target, struct outfile *out,
			const struct image_save_options *options, struct error *err)
{
	struct image_save_result result;
	struct block_source *source;
	int ret;

	if (source_from_device(&source, target->device, err))
		return -1;
	ret = image_save(source, out, options, &result, err);
	source_close(source);
	return ret;
}

static int write_raw(const struct target *target, const struct outfile *out,
		     struct progress *progress, struct error *err)
{
	struct device *file;
	char path[32];
	int ret;

	if (device_from_fd(&file, out->fd, out->name, err))
		return -1;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", target->device->fd);
	ret = device_resize(file, target->device->size_bytes, err) ||
	      copy_image(path, file, progress, err);
	device_close(file);
	return ret ? -1 : 0;
}

static bool wants_stored(const struct target *target)
{
	const char *dot = strrchr(target->name, '.');

	return dot && strcasecmp(dot, ".zst") == 0;
}

static int write_image(const struct target *target, struct outfile *out,
		       const struct image_save_options *options, struct error *err)
{
	if (wants_stored(target) ? write_stored(target, out, options, err) :
				   write_raw(target, out, options->progress, err))
		return -1;
	return outfile_commit(out, err);
}

/* The ramdisk is the only copy of what may be hours of work. Adds to @err what became of it. */
static void rescue(struct target *target, const struct image_save_options *options,
		   struct error *err)
{
	const struct error cause = *err;
	struct error second;

	outfile_close(&target->out);
	path_for_rescue(target->name, target->rescued);
	if (outfile_open(&target->out, target->rescued, false, &second) == 0 &&
	    write_image(target, &target->out, options, &second) == 0) {
		error_set(err, cause.code, "%s; the image is safe in %s: move it into place",
			  cause.text, target->rescued);
		return;
	}
	*target->rescued = '\0';
	error_set(
		err, cause.code,
		"%s; a rescue failed too (%s); make room, and the same command gives the same files",
		cause.text, second.text);
}

static int finish_ramdisk(struct target *target, struct json_object *provenance,
			  struct progress *progress, struct error *err)
{
	const struct image_save_options options = { .frame_bytes = target->frame_bytes,
						    .provenance = provenance,
						    .progress = progress };

	loop_detach(&target->loop);
	if (write_image(target, &target->out, &options, err) == 0)
		return 0;
	if (err->code != EINTR)
		rescue(target, &options, err);
	return -1;
}

const struct target_kind ramdisk_target = {
	.open = open_ramdisk,
	.create = create_ramdisk,
	.reopen = reopen_ramdisk,
	.tend = tend_ramdisk,
	.finish = finish_ramdisk,
};
