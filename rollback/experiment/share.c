#include "rollback/experiment/share.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/dev/mount.h"
#include "lib/dev/mount_info.h"

/* For the keeper of a run that has just been killed, which is unmounting. */
#define PATIENCE_SECONDS 3.0

/* From Linux 6.8: an id that no later mount gets. */
#ifndef STATX_MNT_ID_UNIQUE
#define STATX_MNT_ID_UNIQUE 0x4000U
#endif

/* It outlives no boot, so it needs no version. */
struct note {
	uint64_t devno;
	uint64_t mount_id; /* 0 until it is mounted */
};

/* Of the mount whose top is @folder, or 0. */
static uint64_t mount_id_of(const char *folder)
{
	struct statx st;

	if (statx(AT_FDCWD, folder, AT_NO_AUTOMOUNT, STATX_MNT_ID | STATX_MNT_ID_UNIQUE, &st))
		return 0;
	return st.stx_attributes & STATX_ATTR_MOUNT_ROOT ? st.stx_mnt_id : 0;
}

static bool is_as_noted(const char *folder, const struct note *note)
{
	const uint64_t id = mount_id_of(folder);
	struct mount_info info;
	struct error ignored;
	struct stat st;

	return id && (!note->mount_id || id == note->mount_id) &&
	       mount_info_of(&info, folder, &ignored) == 0 && stat(info.source, &st) == 0 &&
	       S_ISBLK(st.st_mode) && st.st_rdev == note->devno;
}

static bool read_note(const struct share *share, struct note *note)
{
	return share->fd && pread(share->fd, note, sizeof(*note), 0) == sizeof(*note);
}

static int write_note(const struct share *share, const struct note *note, struct error *err)
{
	return fd_write_at(share->fd, share->note, note, sizeof(*note), 0, err);
}

void share_retract(const struct share *share)
{
	struct error ignored;

	if (share->fd)
		write_note(share, &(struct note){ 0 }, &ignored);
}

static void unmount_leftover(const struct share *share)
{
	struct mount mount = { 0 };
	struct note note;

	if (read_note(share, &note) && is_as_noted(share->folder, &note))
		mount.path = strdup(share->folder);
	mount_abandon(&mount);
	share_retract(share);
}

/* Returns 0 with the lock, 1 if it is worth another try, or -1. */
static int try_lock(struct share *share, int flags)
{
	int fd = open(share->note, O_RDWR | O_NOFOLLOW | O_CLOEXEC | flags, 0600);
	struct stat st;

	if (fd < 0)
		return -1;
	if (flock(fd, LOCK_EX | LOCK_NB) == 0 && fstat(fd, &st) == 0 && st.st_nlink) {
		share->fd = fd;
		return 0;
	}
	fd_close(&fd);
	return 1;
}

static int take(struct share *share, const char *folder, int flags, struct error *err)
{
	const double deadline = clock_seconds() + PATIENCE_SECONDS;
	int ret;

	if (!realpath(folder, share->folder))
		return error_errno(err, "%s: cannot resolve the path", folder);
	snprintf(share->note, sizeof(share->note), "/run/agekit-share-%016" PRIx64,
		 (uint64_t)XXH64(share->folder, strlen(share->folder), 0));
	while ((ret = try_lock(share, flags)) > 0 && clock_seconds() < deadline)
		clock_sleep_ms(10);
	if (ret < 0)
		return error_errno(err, "%s: cannot create", share->note);
	if (ret)
		return error_set(err, EBUSY, "%s: another rollback shares its mount there", folder);
	unmount_leftover(share);
	return 0;
}

static int check_vacant(const struct share *share, struct error *err)
{
	if (!mount_id_of(share->folder))
		return 0;
	return error_set(
		err, EBUSY,
		"%s: is a mount point already, which --share-mount would hide from everybody",
		share->folder);
}

int share_claim(struct share *share, const char *folder, struct error *err)
{
	if (geteuid() != 0)
		return error_set(err, EPERM, "mounting needs root; run with sudo");
	if (mkdir(folder, 0755) && errno != EEXIST)
		return error_errno(err, "%s: cannot make the mount point", folder);
	return take(share, folder, O_CREAT, err) ? -1 : check_vacant(share, err);
}

int share_announce(const struct share *share, const char *device, struct error *err)
{
	struct stat st;

	if (!share->fd)
		return 0;
	if (stat(device, &st))
		return error_errno(err, "%s: cannot examine it", device);
	if (check_vacant(share, err))
		return -1;
	return write_note(share, &(struct note){ st.st_rdev, 0 }, err);
}

void share_confirm(const struct share *share)
{
	struct error ignored;
	struct note note;

	if (!read_note(share, &note))
		return;
	note.mount_id = mount_id_of(share->folder);
	write_note(share, &note, &ignored);
}

void share_release(struct share *share)
{
	struct stat st;

	if (!share->fd)
		return;
	unmount_leftover(share);
	/* The fork may have been first, and the name may be another run's by now. */
	if (fstat(share->fd, &st) == 0 && st.st_nlink)
		unlink(share->note);
	close(share->fd);
	share->fd = 0;
}

void share_sweep(const char *folder)
{
	struct share share = { 0 };
	struct error ignored;

	take(&share, folder, 0, &ignored);
	share_release(&share);
}
