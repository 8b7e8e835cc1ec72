/*
 * Where the files go: a new file system in a ramdisk that is then saved, a new one on a device, or
 * a directory. The order is target_open(), target_create() or target_reopen(), the work,
 * target_finish(), target_close().
 */
#ifndef AGER_TARGET_TARGET_H
#define AGER_TARGET_TARGET_H

#include <json.h>
#include <limits.h>
#include <stdatomic.h>
#include <sys/statvfs.h>

#include "ager/target/shedder.h"
#include "ager/target/space.h"
#include "lib/base/outfile.h"
#include "lib/base/progress.h"
#include "lib/cli/cli.h"
#include "lib/dev/loop.h"
#include "lib/dev/mount.h"
#include "lib/dev/mount_info.h"
#include "lib/dev/probe.h"

struct target_args {
	const char *output, *device, *dir; /* exactly one */
	uint64_t size_bytes;
	const char *fs; /* NULL for ext4 */
	const char *mkfs_options, *mount_options;
	bool force;
};

/* Both fill a struct target_args. The first has only what a ramdisk takes. */
/* The output of a dry run that names none. */
#define TARGET_UNNAMED "a ramdisk"

extern const struct cli_option ramdisk_options[];
extern const struct cli_option target_options[];

/* Fails, with a complaint about usage, unless @args name one target and suit it. */
int target_check_args(const struct target_args *args, struct error *err);

enum target_use {
	TARGET_NEW,
	TARGET_RESUME, /* as an earlier run left it */
	TARGET_LOOK,   /* only to learn its size and type: no root, and no change */
};

/* What the work will ask of the file system. */
struct target_needs {
	uint64_t nr_inodes;
	uint64_t used_bytes;	/* the most that its files will take */
	uint64_t written_bytes; /* how much of the device will ever hold file contents */
	uint64_t kept_bytes;	/* incompressible contents that the output will hold */
	enum shedding shedding; /* with which written_bytes counts only what stays */
};

/* What target_finish() makes of the files' contents. */
enum contents {
	CONTENTS_KEPT,
	CONTENTS_ZEROS,	 /* is all that they are, and a stored image lists them as gaps */
	CONTENTS_ERASED, /* they become zeros, and then the same */
};

struct target {
	const struct target_kind *kind;
	struct target_args args; /* the strings stay the caller's */
	const char *name;	 /* the output, device or directory, as the user gave it */
	struct format format;	 /* the caller may set nr_inodes and mixed before target_create() */
	bool commits_on_request; /* it may set this too: by target_commit(), and not by a timer */
	bool keeps_allocated_blocks; /* and this: writing to a file after fallocate moves nothing */
	enum contents contents;	     /* and this, before target_finish() */

	/* While it is mounted. Both change on remounting. */
	char root[PATH_MAX];
	int root_fd;

	char *mkfs_line;	       /* NULL for a directory */
	char *mkfs_version;	       /* NULL also where it is unknown */
	struct probe probe;	       /* of the file system, unless in a directory */
	char notice[512];	       /* something that the user should hear of, or empty */
	atomic_bool refused_fallocate; /* so files were written instead */
	char rescued[PATH_MAX]; /* where the image went if the output could not take it, or empty */

	struct mount_info host;	 /* of a directory */
	struct space host_space; /* as it was found */
	uint32_t frame_bytes;	 /* of a stored image, or 0 for the default */
	uint64_t next_tend_ns;
	struct shedder shedder;
	uint64_t unshed_bytes; /* of zeros, written since the last commit */
	struct extent_set hollow_gaps;
	bool is_on_disk; /* the ramdisk is: in the raw output itself, or in scratch */
	struct outfile scratch;
	struct device *device;
	struct loop loop;
	struct mount mount;
	struct outfile out;
};

/* Makes every check that needs no plan, and changes nothing. Call it before any thread starts. */
int target_open(struct target **out, const struct target_args *args, enum target_use use,
		struct error *err);

/* Whether it is a directory with a size of its own, so that statfs says nothing about it. */
static inline bool target_is_part(const struct target *target)
{
	return target->args.dir && target->args.size_bytes;
}

/* Whether it ends as a stored image. */
bool target_is_stored(const struct target *target);

/* The space that target_create() is expected to give. */
void target_predict(const struct target *target, struct space *space);

/* Refuses @needs that cannot be met; then formats and mounts. */
int target_create(struct target *target, const struct target_needs *needs, struct error *err);

/* The same, but mounts what is there. @uuid, unless NULL, must be its file system's. */
int target_reopen(struct target *target, const struct target_needs *needs, const char *uuid,
		  struct error *err);

/* Fails unless the root's file system has the inodes, and the space, for @needs. */
int target_check_room(const struct target *target, const struct target_needs *needs,
		      struct error *err);

/* Unmounts and mounts again. A directory is only synced. */
int target_remount(struct target *target, struct error *err);

/* Commits, so that freed blocks can be used again; with @write_back, dirty data goes too. */
int target_commit(struct target *target, bool write_back, struct error *err);

/* Whether calls from several threads at once would leave another layout each time. */
bool target_needs_one_thread(const struct target *target);

/*
 * With commits_on_request, waits until the files deleted so far have given back their blocks.
 * False if the file system will not be waited for, as XFS without root.
 */
bool target_finish_deletions(const struct target *target);

/* Lets a ramdisk drop what it need not hold. Call it after a commit, before any operation. */
int target_shed(struct target *target, struct error *err);

/* Call it often. Fails with ENOMEM while a growing ramdisk can still be saved. */
int target_tend(struct target *target, struct error *err);

int target_statfs(const struct target *target, struct statvfs *stats, struct error *err);

/* The space as it is now: all that is in use counts as the base. */
int target_measure(const struct target *target, struct space *space, struct error *err);

/* Waits until freed space counts as free, and gives 1 - f_bfree / f_blocks. */
int target_settled_fullness(struct target *target, double *fullness, struct error *err);

/* Unmounts, and writes any output. @provenance, for a stored image, and @progress may be NULL. */
int target_finish(struct target *target, struct json_object *provenance, struct progress *progress,
		  struct error *err);

/* Leaves no mount, loop device or ramdisk. @target may be NULL. */
void target_close(struct target *target);

#endif
