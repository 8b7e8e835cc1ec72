/* Mounting so that no timer of the kernel's shapes the layout, and committing on request. */
#include "ager/target/kind.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/fs/fs.h"
#include "lib/fs/xfs/xfs_deletions.h"

/* The user's options come last, and so prevail. */
static int mount_with(struct target *target, const char *own, struct error *err)
{
	const char *asked = target->args.mount_options;
	/* Linux 7.3 moves a small file from its block into its inode when it is first written. */
	const bool forbids_inline =
		target->keeps_allocated_blocks && strcmp(target->format.type, "btrfs") == 0;
	char *options;
	int ret;

	if (asprintf(&options, "%s%s%s", own, forbids_inline ? "max_inline=0," : "",
		     asked ? asked : "") < 0)
		return error_no_memory(err);
	ret = mount_attach(&target->mount, target_device_path(target), NULL, target->format.type,
			   *options ? options : NULL, err);
	free(options);
	return ret;
}

/*
 * Keeps a timer from committing between the plan's commits, or from taking free space aside to
 * discard it. Fails on an ext with no journal.
 */
static int mount_without_timer(struct target *target, struct error *err)
{
	const char *type = target->format.type;

	if (strcmp(type, "btrfs") == 0)
		return mount_with(target, "commit=300,nodiscard,", err);
	return fs_is_ext(type) ? mount_with(target, "commit=300,", err) : -1;
}

static int pass_over(void *ctx __attribute__((unused)),
		     uint64_t offset_bytes __attribute__((unused)),
		     uint64_t length_bytes __attribute__((unused)),
		     struct error *err __attribute__((unused)))
{
	return 0;
}

/* ext4 prefers the block groups whose maps it has read, and reads the rest after a random delay. */
static void load_block_maps(const struct target *target)
{
	struct error ignored;

	if (target->commits_on_request && fs_is_ext(target->format.type))
		fs_walk_free_mounted(target->mount.path, pass_over, NULL, &ignored);
}

int target_attach(struct target *target, struct error *err)
{
	if ((!target->commits_on_request || mount_without_timer(target, err)) &&
	    mount_with(target, "", err))
		return -1;
	load_block_maps(target);
	return target_enter(target, target->mount.path, err);
}

/* Each allocation depends on those before it, so one pair out of order changes all that follow. */
bool target_needs_one_thread(const struct target *target)
{
	const char *type = target->format.type;

	return target->commits_on_request &&
	       (fs_is_ext(type) || strcmp(type, "xfs") == 0 || strcmp(type, "btrfs") == 0);
}

bool target_finish_deletions(const struct target *target)
{
	return !target->commits_on_request || strcmp(target->format.type, "xfs") != 0 ||
	       xfs_finish_deletions(target->root_fd) == 0;
}

/* Their fsync of a folder commits every change so far, and saves writing each in its place too. */
static bool commits_by_fsync(const struct target *target)
{
	return strcmp(target->format.type, "ext4") == 0 || strcmp(target->format.type, "xfs") == 0;
}

int target_commit(struct target *target, bool write_back, struct error *err)
{
	const int fd = target->root_fd;

	if (!write_back && commits_by_fsync(target) && futimens(fd, NULL) == 0 && fsync(fd) == 0)
		return 0;
	return syncfs(fd) ? error_errno(err, "%s: cannot sync", target->name) : 0;
}
