#include "ager/target/hollow.h"

#include <libmount.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "ager/target/kind.h"
#include "ager/target/offline.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/cli/meter.h"
#include "lib/extent/extent_pile.h"
#include "lib/fs/edit.h"
#include "lib/tree/file_extents.h"
#include "lib/tree/walk.h"

#define ZEROS_BYTES (256 * KIB)
/* Btrfs makes no longer extent of what is written. */
#define COMMIT_BYTES (128 * MIB)

struct pass {
	struct target *target;
	bool marks;
	uint64_t block_bytes;
	struct extent_pile to_mark; /* on the device */
	struct progress *progress;
	uint64_t done_bytes, total_bytes;
};

struct file {
	uint64_t size_bytes, end_bytes; /* the second is that of its last block */
	struct extent_set unwritten;	/* within the size */
	struct extent_pile places;	/* of that, on the device */
	bool is_plain;			/* all is unwritten, unshared and within the end */
	struct error *err;
	int ret;
};

/* Those that new files inherit, if they decide about compression; ext4 ignores them. */
static uint32_t folder_flags(const struct target *target)
{
	const char *type = target->format.type;
	uint32_t flags = 0;

	if (!target->args.dir || (strcmp(type, "btrfs") != 0 && strcmp(type, "f2fs") != 0) ||
	    ioctl(target->root_fd, FS_IOC_GETFLAGS, &flags))
		return 0;
	return flags;
}

/*
 * The last option that speaks of compression prevails, and its value may be "no" or "none". Only
 * compress-force beats chattr +m.
 */
static bool compresses(const struct target *target)
{
	const char *options = target->args.dir ? target->host.options : target->args.mount_options;
	const uint32_t flags = folder_flags(target);
	char *rest = (char *)options, *name, *value; /* libmount only reads them */
	size_t name_bytes, value_bytes;
	bool on = false;

	while (rest && mnt_optstr_next_option(&rest, &name, &name_bytes, &value, &value_bytes) == 0)
		if (starts_with(name, "compress"))
			on = !(value && starts_with(value, "no")) &&
			     (starts_with(name, "compress-force") || !(flags & FS_NOCOMP_FL));
	return on || flags & FS_COMPR_FL;
}

bool hollow_stores_zeros(const struct target *target)
{
	return space_fallocate_effect(target->format.type) != FALLOCATE_UNKNOWN &&
	       !compresses(target);
}

int hollow_check(const struct target *target, struct error *err)
{
	if (hollow_stores_zeros(target))
		return 0;
	if (space_fallocate_effect(target->format.type) == FALLOCATE_UNKNOWN)
		return error_set(
			err, ENOTSUP,
			"hollow files hold zeros, and it is not known whether %s gives those any blocks; give the files contents",
			target->format.type);
	return error_set(
		err, ENOTSUP,
		"hollow files hold zeros, which take next to no blocks %s, or give the files contents",
		folder_flags(target) & FS_COMPR_FL ?
			"in a folder that compresses; undo that with chattr -c" :
			"on a mount that compresses; mount without that");
}

bool hollow_is_free(const struct target *target)
{
	return !target->args.dir && fs_can_mark_written(target->format.type) &&
	       space_fallocate_effect(target->format.type) == FALLOCATE_PLACES;
}

uint64_t hollow_held_bytes(const struct target *target, uint64_t bytes)
{
	return min_u64(bytes, shedder_growth_bytes(target->format.size_bytes) + 2 * COMMIT_BYTES);
}

static int drop_zeros(struct target *target, struct error *err)
{
	target->unshed_bytes = 0;
	if (!target->args.output)
		return 0;
	target->shedder.shedding = SHED_ZEROS;
	if (target_commit(target, true, err) || target_shed(target, err))
		return -1;
	return target_tend(target, err);
}

int hollow_write_zeros(struct target *target, int fd, const char *name, struct extent range,
		       struct error *err)
{
	static const uint8_t zeros[ZEROS_BYTES];

	for (uint64_t at = range.start_bytes; at < range.end_bytes; at += ZEROS_BYTES) {
		const size_t length_bytes = min_u64(range.end_bytes - at, ZEROS_BYTES);

		if (stop_check(err) || fd_write_at(fd, name, zeros, length_bytes, at, err))
			return -1;
		target->unshed_bytes += round_up_to(length_bytes, 4 * KIB);
		/* Between two files if it can be, so as not to cut an extent. */
		if (target->unshed_bytes >= COMMIT_BYTES &&
		    (at + length_bytes - range.start_bytes) % COMMIT_BYTES == 0 &&
		    drop_zeros(target, err))
			return -1;
	}
	return target->unshed_bytes >= COMMIT_BYTES ? drop_zeros(target, err) : 0;
}

static void note_extent(void *ctx, const struct fiemap_extent *extent)
{
	const uint32_t flags = extent->fe_flags & ~(uint32_t)FIEMAP_EXTENT_LAST;
	const uint64_t end_bytes = extent->fe_logical + extent->fe_length;
	struct file *file = ctx;

	file->is_plain &= flags == FIEMAP_EXTENT_UNWRITTEN && end_bytes <= file->end_bytes;
	if (file->ret || !(flags & FIEMAP_EXTENT_UNWRITTEN) ||
	    extent->fe_logical >= file->size_bytes)
		return;
	if (extent_set_add(&file->unwritten, extent->fe_logical,
			   min_u64(end_bytes, file->size_bytes) - extent->fe_logical, file->err) ||
	    (file->is_plain &&
	     extent_pile_add(&file->places, extent->fe_physical, extent->fe_length, file->err)))
		file->ret = -1;
}

/* A file system without FIEMAP is tmpfs, which has no device for a read to reach. */
static int map_file(struct file *file, const struct walk_entry *entry, struct error *err)
{
	int fd = walk_open_for_ioctl(entry);

	if (fd < 0)
		return walk_fail(entry, "cannot open", err);
	if (file_for_each_extent(fd, note_extent, file))
		file->ret = errno == EOPNOTSUPP ? 0 : walk_fail(entry, "cannot map", err);
	fd_close(&fd);
	return file->ret;
}

static int write_file(struct target *target, const struct walk_entry *entry,
		      const struct extent_set *ranges, struct error *err)
{
	const int fd = openat(entry->dir_fd, entry->name, O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
	const struct statx *stat = entry->stat;
	const struct timespec times[2] = { { .tv_nsec = UTIME_OMIT },
					   { stat->stx_mtime.tv_sec, stat->stx_mtime.tv_nsec } };
	int ret = fd < 0 ? walk_fail(entry, "cannot open", err) : 0;

	for (size_t i = 0; i < ranges->count && !ret; i++)
		ret = hollow_write_zeros(target, fd, entry->path, ranges->extents[i], err);
	if (!ret && futimens(fd, times))
		ret = walk_fail(entry, "cannot set the time", err);
	if (fd >= 0 && close(fd) && !ret)
		ret = walk_fail(entry, "cannot write", err);
	return ret;
}

static int put_off(struct pass *pass, struct file *file, struct error *err)
{
	struct extent_set places = { 0 };
	int ret = extent_pile_drain(&file->places, &places, err);

	for (size_t i = 0; i < places.count && !ret; i++)
		ret = extent_pile_add(&pass->to_mark, places.extents[i].start_bytes,
				      extent_bytes(&places.extents[i]), err);
	extent_set_free(&places);
	return ret;
}

/* A file with written extents too is left to the kernel, which merges those that then match. */
static int visit_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct pass *pass = ctx;
	struct file file = { .size_bytes = entry->stat->stx_size,
			     .is_plain = pass->marks,
			     .err = err };
	int ret;

	if (entry->type != S_IFREG || !file.size_bytes)
		return 0;
	file.end_bytes = round_up_to(file.size_bytes, pass->block_bytes);
	ret = map_file(&file, entry, err);
	if (!ret && file.unwritten.count)
		ret = file.is_plain ? put_off(pass, &file, err) :
				      write_file(pass->target, entry, &file.unwritten, err);
	extent_set_free(&file.unwritten);
	extent_pile_free(&file.places);
	pass->done_bytes += entry->stat->stx_blocks * KERNEL_SECTOR_BYTES;
	progress_report(pass->progress, min_u64(pass->done_bytes, pass->total_bytes),
			pass->total_bytes);
	return ret;
}

/* Without root, lost+found is closed to us. */
static int excuse(void *ctx, const struct walk_entry *entry, struct error *err)
{
	(void)ctx, (void)err;
	return strcmp(entry->path, "lost+found") == 0 ? 0 : -1;
}

/* With @to_mark, the files that need no writing are left as they are, and their places added. */
static int walk_files(struct target *target, struct extent_set *to_mark, const struct cli *cli,
		      struct error *err)
{
	static const struct walk_visitor visitor = { .statx_mask = STATX_SIZE | STATX_BLOCKS |
								   STATX_MTIME,
						     .file = visit_file,
						     .denied = excuse };
	struct pass pass = { .target = target, .marks = to_mark != NULL };
	struct meter meter;
	struct space space;
	bool failed;

	/* Until they are written back, ranges that were written still show as unwritten. */
	if (target_commit(target, true, err) || target_measure(target, &space, err))
		return -1;
	pass.block_bytes = space.block_bytes;
	pass.total_bytes = space.base_bytes;
	pass.progress = meter_start(&meter, cli, to_mark ? "mapping files" : "writing zeros", NULL);
	failed = tree_walk(target->root, &visitor, &pass, err) ||
		 (to_mark && extent_pile_drain(&pass.to_mark, to_mark, err));
	meter_finish(&meter);
	extent_pile_free(&pass.to_mark);
	return failed ? -1 : 0;
}

/* What lies under an unwritten extent is whatever was there before. */
static int mark(struct target *target, const struct extent_set *ranges, const struct cli *cli,
		struct error *err)
{
	struct offline offline;
	struct meter meter;
	int ret;

	if (offline_open(&offline, target, err))
		return offline_close(&offline, -1, err);
	ret = offline_zero(&offline, ranges, meter_start(&meter, cli, "zeroing", NULL), err);
	meter_finish(&meter);
	if (!ret)
		ret = fs_mark_written(offline.fs, target->device, ranges,
				      meter_start(&meter, cli, "marking as written", NULL), err);
	meter_finish(&meter);
	return offline_close(&offline, ret, err);
}

int hollow_files(struct target *target, const struct cli *cli, struct error *err)
{
	struct extent_set to_mark = { 0 };
	bool is_refused = false;
	int ret = walk_files(target, hollow_is_free(target) ? &to_mark : NULL, cli, err);

	if (!ret && to_mark.count) {
		ret = target_detach(target, err);
		if (!ret && mark(target, &to_mark, cli, err)) {
			is_refused = err->code == ENOTSUP;
			ret = is_refused ? 0 : -1;
		}
		if (!ret)
			ret = target_attach(target, err);
	}
	extent_set_free(&to_mark);
	return !ret && is_refused ? walk_files(target, NULL, cli, err) : ret;
}
