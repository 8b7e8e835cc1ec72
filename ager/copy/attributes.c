#include "ager/copy/attributes.h"

#include <unistd.h>

#include "ager/copy/flags.h"
#include "ager/copy/xattrs.h"

/* The copy, as the calls that end in "at" take it. */
struct place {
	int fd;
	const char *name;
	int flags;
};

static struct place place_of(const struct pair *pair)
{
	if (pair->to_fd >= 0)
		return (struct place){ pair->to_fd, "", AT_EMPTY_PATH };
	return (struct place){ pair->to_dir_fd, pair->entry->name, AT_SYMLINK_NOFOLLOW };
}

/* Under another owner, a set-ID bit would grant other rights than it did. */
static int copy_owner(const struct pair *pair, mode_t *mode, struct error *err)
{
	const struct statx *stat = pair->entry->stat;
	const struct place place = place_of(pair);

	if (fchownat(place.fd, place.name, stat->stx_uid, stat->stx_gid, place.flags) == 0)
		return 0;
	*mode &= ~(mode_t)(S_ISUID | S_ISGID);
	return pair_refused(pair, "owners", err);
}

static int copy_mode(const struct pair *pair, mode_t mode, struct error *err)
{
	if (S_ISLNK(pair->entry->type) ||
	    (pair->to_fd >= 0 ? fchmod(pair->to_fd, mode) :
				fchmodat(pair->to_dir_fd, pair->entry->name, mode, 0)) == 0)
		return 0;
	return pair_refused(pair, "modes", err);
}

static int copy_times(const struct pair *pair, struct error *err)
{
	const struct statx *stat = pair->entry->stat;
	const struct timespec times[] = { { stat->stx_atime.tv_sec, stat->stx_atime.tv_nsec },
					  { stat->stx_mtime.tv_sec, stat->stx_mtime.tv_nsec } };

	if ((pair->to_fd >= 0 ? futimens(pair->to_fd, times) :
				utimensat(pair->to_dir_fd, pair->entry->name, times,
					  AT_SYMLINK_NOFOLLOW)) == 0)
		return 0;
	return pair_refused(pair, "times", err);
}

/* A file system rounds or clamps what it cannot hold, and reports success. */
static int check_result(const struct pair *pair, struct error *err)
{
	const struct statx *wanted = pair->entry->stat;
	const struct place place = place_of(pair);
	struct stat got;

	if (fstatat(place.fd, place.name, &got, place.flags))
		return pair_fail(pair, "examine", err);
	if (got.st_uid != wanted->stx_uid || got.st_gid != wanted->stx_gid)
		pair_lose(pair, "owners", 0);
	if (!S_ISLNK(got.st_mode) && (got.st_mode ^ wanted->stx_mode) & ALLPERMS)
		pair_lose(pair, "modes", 0);
	if (got.st_mtim.tv_sec != wanted->stx_mtime.tv_sec ||
	    got.st_mtim.tv_nsec != wanted->stx_mtime.tv_nsec)
		pair_lose(pair, "times", 0);
	return 0;
}

/* A new owner clears set-ID bits and capabilities, and new flags clear Btrfs's properties. */
int attributes_copy(const struct pair *pair, bool drop_acls, uint32_t *seals, struct error *err)
{
	mode_t mode = pair->entry->stat->stx_mode & ALLPERMS;

	*seals = 0;
	if (copy_owner(pair, &mode, err) ||
	    (pair->to_fd >= 0 && flags_copy_late(pair, seals, err)) ||
	    xattrs_copy(pair, drop_acls, err) || copy_mode(pair, mode, err) ||
	    copy_times(pair, err))
		return -1;
	return check_result(pair, err);
}
