#include "ager/target/kind.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "ager/target/emptying.h"
#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/dev/namespace.h"
#include "lib/fs/fs.h"
#include "lib/fs/mkfs_version.h"
#include "lib/fs/mkfs.h"
#include "lib/text/units.h"

#define SETTLE_POLL_MS 20
#define SETTLE_MAX_POLLS 25

static const struct target_kind *kind_of(const struct target_args *args, const char **name)
{
	*name = args->dir ? args->dir : args->device ? args->device : args->output;
	return args->dir ? &dir_target : args->device ? &device_target : &ramdisk_target;
}

int target_open(struct target **out, const struct target_args *args, enum target_use use,
		struct error *err)
{
	struct target *target = calloc(1, sizeof(*target));

	if (!target)
		return error_no_memory(err);
	target->kind = kind_of(args, &target->name);
	target->args = *args;
	target->format.type = args->fs ? args->fs : "ext4";
	target->format.size_bytes = args->size_bytes;
	target->root_fd = -1;
	if (target->kind->open(target, use, err)) {
		target_close(target);
		return -1;
	}
	*out = target;
	return 0;
}

bool target_is_stored(const struct target *target)
{
	const char *dot = strrchr(target->name, '.');

	return target->args.output && dot && strcasecmp(dot, ".zst") == 0;
}

void target_predict(const struct target *target, struct space *space)
{
	if (!target->args.dir) {
		space_predict(space, &target->format);
		return;
	}
	*space = target->host_space;
	/* Its fullness is what du counts, and du leaves out inodes. */
	if (target_is_part(target)) {
		space->capacity_bytes = target->format.size_bytes;
		space->base_bytes = space->inode_bytes = 0;
	}
}

int target_prepare_to_mount(const struct target *target, enum target_use use, struct error *err)
{
	if (geteuid() != 0)
		return error_set(
			err, EPERM,
			"%s: mounting a file system needs root; run with sudo, or use --dir",
			target->name);
	if (use == TARGET_NEW && mkfs_check(target->format.type, err))
		return -1;
	return namespace_enter(err);
}

const char *target_device_path(const struct target *target)
{
	return *target->loop.path ? target->loop.path : target->device->path;
}

int target_format(struct target *target, struct error *err)
{
	const struct mkfs_request request = {
		.type = target->format.type,
		.options = target->format.mixed ? "--mixed" : target->args.mkfs_options,
		.size_bytes = target->format.size_bytes,
		.nr_inodes = target->format.nr_inodes,
		.fixed_hash = target->commits_on_request,
		.is_zeroed = target->args.output != NULL,
	};

	free(target->mkfs_version);
	target->mkfs_version = mkfs_version(request.type);
	if (*target->format.like.type)
		return recipe_follow(&target->format.like, &request, target_device_path(target),
				     &target->mkfs_line, err);
	return mkfs_run(&request, target_device_path(target), &target->mkfs_line, err);
}

int target_enter(struct target *target, const char *path, struct error *err)
{
	const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0)
		return error_errno(err, "%s: cannot open the directory", path);
	fd_close(&target->root_fd);
	target->root_fd = fd;
	return realpath(path, target->root) ? 0 : error_errno(err, "%s: cannot resolve", path);
}

int target_mount(struct target *target, const char *uuid, struct error *err)
{
	if (probe_device(target->device, &target->probe, err))
		return -1;
	if (uuid && strcmp(uuid, target->probe.uuid) != 0)
		return error_set(err, ESTALE, "%s: does not hold the file system of this run (%s)",
				 target->name, uuid);
	return target_attach(target, err);
}

int target_check_room(const struct target *target, const struct target_needs *needs,
		      struct error *err)
{
	/* What ext keeps from other users is open to root. */
	const bool has_reserve = geteuid() == 0 && fs_is_ext(target->format.type);
	struct statvfs stats;
	uint64_t free_bytes;

	if (target_statfs(target, &stats, err))
		return -1;
	if (stats.f_flag & ST_RDONLY)
		return error_set(err, EROFS, "%s: is mounted read-only", target->name);
	/* A file system without a fixed number of inodes reports none. */
	if (stats.f_files && needs->nr_inodes > stats.f_ffree)
		return error_set(
			err, ENOSPC,
			"%s: has %s free inodes, and the run needs %s; format it with more, or lower --fullness",
			target->name, format_count(stats.f_ffree).text,
			format_count(needs->nr_inodes).text);
	free_bytes = (has_reserve ? stats.f_bfree : stats.f_bavail) * stats.f_frsize;
	if (needs->used_bytes > free_bytes)
		return error_set(
			err, ENOSPC,
			"%s: has %s free, and the run needs %s; lower --fullness or the size",
			target->name, format_size(free_bytes).text,
			format_size(needs->used_bytes).text);
	return 0;
}

int target_create(struct target *target, const struct target_needs *needs, struct error *err)
{
	return target->kind->create(target, needs, err);
}

int target_reopen(struct target *target, const struct target_needs *needs, const char *uuid,
		  struct error *err)
{
	return target->kind->reopen ? target->kind->reopen(target, needs, uuid, err) : 0;
}

int target_detach(struct target *target, struct error *err)
{
	/* A remount has failed half way. */
	if (target->root_fd < 0)
		return mount_detach(&target->mount, err);
	/* Unmounting would hide a failure to write back. */
	if (syncfs(target->root_fd))
		return error_errno(err, "%s: cannot sync", target->name);
	if (!target->mount.path)
		return 0;
	fd_close(&target->root_fd);
	return mount_detach(&target->mount, err);
}

int target_remount(struct target *target, struct error *err)
{
	if (target_detach(target, err))
		return -1;
	return target->device ? target_attach(target, err) : 0;
}

int target_shed(struct target *target, struct error *err)
{
	if (target->shedder.shedding == SHED_NOTHING ||
	    shedder_shed(&target->shedder, target->device->fd, target->root, target->root_fd,
			 err) == 0)
		return 0;
	return error_wrap(err, "%s", target->name);
}

int target_tend(struct target *target, struct error *err)
{
	return target->kind->tend ? target->kind->tend(target, err) : 0;
}

int target_statfs(const struct target *target, struct statvfs *stats, struct error *err)
{
	return fstatvfs(target->root_fd, stats) ?
		       error_errno(err, "%s: cannot learn the free space", target->name) :
		       0;
}

int target_measure(const struct target *target, struct space *space, struct error *err)
{
	struct statvfs stats;

	if (target_statfs(target, &stats, err))
		return -1;
	space_set_costs(space, target->format.type, max_u64(stats.f_frsize, 1));
	space->capacity_bytes = stats.f_blocks * stats.f_frsize;
	space->base_bytes = (stats.f_blocks - stats.f_bfree) * stats.f_frsize;
	return 0;
}

int target_settled_fullness(struct target *target, double *fullness, struct error *err)
{
	struct space space, before;

	if (target_remount(target, err) || target_measure(target, &space, err))
		return -1;
	/* Short of unmounting, nothing waits for XFS to free the files that were deleted. */
	for (int poll = 0; !target->device && poll < SETTLE_MAX_POLLS; poll++) {
		before = space;
		clock_sleep_ms(SETTLE_POLL_MS);
		if (target_measure(target, &space, err))
			return -1;
		if (space.base_bytes >= before.base_bytes)
			break;
	}
	*fullness = (double)space.base_bytes / (double)max_u64(space.capacity_bytes, 1);
	return 0;
}

int target_finish(struct target *target, struct json_object *provenance, struct progress *progress,
		  struct error *err)
{
	*target->notice = '\0';
	if (target_detach(target, err) || target_empty_files(target, provenance, err))
		return -1;
	return target->kind->finish ? target->kind->finish(target, provenance, progress, err) : 0;
}

void target_close(struct target *target)
{
	if (!target)
		return;
	fd_close(&target->root_fd);
	mount_abandon(&target->mount);
	loop_detach(&target->loop);
	device_close(target->device);
	outfile_close(&target->out);
	outfile_close(&target->scratch);
	extent_set_free(&target->hollow_gaps);
	free(target->mkfs_line);
	free(target->mkfs_version);
	free(target);
}
