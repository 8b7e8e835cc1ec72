#include "ager/copy/flags.h"

#include <linux/f2fs.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "ager/copy/btrfs_search.h"

#define INODE_NODATASUM 0x1U
#define SEALS (FS_IMMUTABLE_FL | FS_APPEND_FL)
/* No chattr sets these. */
#define OUT_OF_REACH (FS_ENCRYPT_FL | FS_VERITY_FL)

static const struct {
	uint32_t bit;
	const char *what;
} flag_names[] = {
	{ FS_SECRM_FL, "inode flag s" },  { FS_UNRM_FL, "inode flag u" },
	{ FS_COMPR_FL, "inode flag c" },  { FS_SYNC_FL, "inode flag S" },
	{ FS_NODUMP_FL, "inode flag d" }, { FS_NOATIME_FL, "inode flag A" },
	{ FS_NOCOMP_FL, "inode flag m" }, { FS_JOURNAL_DATA_FL, "inode flag j" },
	{ FS_NOTAIL_FL, "inode flag t" }, { FS_DIRSYNC_FL, "inode flag D" },
	{ FS_TOPDIR_FL, "inode flag T" }, { FS_NOCOW_FL, "inode flag C" },
	{ FS_DAX_FL, "inode flag x" },	  { FS_CASEFOLD_FL, "inode flag F" },
	{ FS_ENCRYPT_FL, "encryption" },  { FS_VERITY_FL, "verity" },
};

/* Something in a struct fsxattr: flags, and the number that goes with them unless that is at 0. */
struct hint {
	const char *what;
	uint32_t bits;
	size_t number_at;
};

#define AT(field) offsetof(struct fsxattr, field)

static const struct hint early_hints[] = {
	{ "project numbers", FS_XFLAG_PROJINHERIT, AT(fsx_projid) },
	{ "XFS's realtime flag", FS_XFLAG_REALTIME | FS_XFLAG_RTINHERIT, 0 },
	{ "extent size hints", FS_XFLAG_EXTSIZE | FS_XFLAG_EXTSZINHERIT, AT(fsx_extsize) },
	{ "copy-on-write extent size hints", FS_XFLAG_COWEXTSIZE, AT(fsx_cowextsize) },
	{ "XFS's filestream flag", FS_XFLAG_FILESTREAM, 0 },
	{ "XFS's no-defrag flag", FS_XFLAG_NODEFRAG, 0 },
};
static const struct hint no_symlinks = { "XFS's nosymlinks flag", FS_XFLAG_NOSYMLINKS, 0 };
static const struct hint immutable = { "inode flag i", FS_XFLAG_IMMUTABLE, 0 };
static const struct hint append_only = { "inode flag a", FS_XFLAG_APPEND, 0 };

/* A file system that has none has them all clear. */
static uint32_t flags_of(int fd)
{
	uint32_t flags = 0;

	return ioctl(fd, FS_IOC_GETFLAGS, &flags) ? 0 : flags;
}

static struct fsxattr hints_of(int fd)
{
	struct fsxattr hints = { 0 };

	return ioctl(fd, FS_IOC_FSGETXATTR, &hints) ? (struct fsxattr){ 0 } : hints;
}

/* One at a time, and each is read back: one flag can fail them all, and some are dropped silently.
 */
static int copy_flags(const struct pair *pair, uint32_t wanted, uint32_t mask, struct error *err)
{
	uint32_t flags = mask ? flags_of(pair->to_fd) : 0;

	for (size_t i = 0; i < ARRAY_SIZE(flag_names); i++) {
		const uint32_t bit = flag_names[i].bit, changed = flags ^ bit;

		if (!((flags ^ wanted) & mask & bit))
			continue;
		if (!(bit & OUT_OF_REACH) && ioctl(pair->to_fd, FS_IOC_SETFLAGS, &changed) &&
		    pair_refused(pair, flag_names[i].what, err))
			return -1;
		flags = flags_of(pair->to_fd);
		if ((flags ^ wanted) & bit)
			pair_lose(pair, flag_names[i].what, 0);
	}
	return 0;
}

static bool hint_differs(const struct hint *hint, const struct fsxattr *a, const struct fsxattr *b)
{
	return (a->fsx_xflags ^ b->fsx_xflags) & hint->bits ||
	       (hint->number_at &&
		memcmp((const char *)a + hint->number_at, (const char *)b + hint->number_at,
		       sizeof(uint32_t)) != 0);
}

static int copy_hint(const struct pair *pair, const struct hint *hint, const struct fsxattr *wanted,
		     struct error *err)
{
	struct fsxattr hints = hints_of(pair->to_fd);

	if (!hint_differs(hint, &hints, wanted))
		return 0;
	hints.fsx_xflags = (hints.fsx_xflags & ~hint->bits) | (wanted->fsx_xflags & hint->bits);
	if (hint->number_at)
		memcpy((char *)&hints + hint->number_at, (const char *)wanted + hint->number_at,
		       sizeof(uint32_t));
	if (ioctl(pair->to_fd, FS_IOC_FSSETXATTR, &hints))
		return pair_refused(pair, hint->what, err);
	hints = hints_of(pair->to_fd);
	if (hint_differs(hint, &hints, wanted))
		pair_lose(pair, hint->what, 0);
	return 0;
}

/* The algorithm, and the size of a cluster. */
static int copy_f2fs_compression(const struct pair *pair, struct error *err)
{
	struct f2fs_comp_option option;

	if (pair->route->from.magic != F2FS_SUPER_MAGIC ||
	    pair->route->to.magic != F2FS_SUPER_MAGIC || !(flags_of(pair->to_fd) & FS_COMPR_FL) ||
	    ioctl(pair->from_fd, F2FS_IOC_GET_COMPRESS_OPTION, &option) ||
	    ioctl(pair->to_fd, F2FS_IOC_SET_COMPRESS_OPTION, &option) == 0)
		return 0;
	return pair_refused(pair, "the algorithm of compression", err);
}

static int note_unchecked(void *ctx, const struct item *item, struct error *err)
{
	(void)err;
	*(bool *)ctx = item->data_bytes >= sizeof(struct btrfs_inode_item) &&
		       btrfs_get(64, item->data, btrfs_inode_item, flags) & INODE_NODATASUM;
	return 0;
}

/* A file that was made under the mount option nodatasum stays so, and only root can tell. */
static bool lacks_checksums(int fd)
{
	struct error ignored;
	bool lacks = false;
	struct stat st;

	if (fstat(fd, &st) == 0)
		btrfs_search(fd, 0, st.st_ino, BTRFS_INODE_ITEM_KEY, note_unchecked, &lacks,
			     &ignored);
	return lacks;
}

static void compare_checksums(const struct pair *pair)
{
	if (pair->route->from.magic == BTRFS_SUPER_MAGIC &&
	    pair->route->to.magic == BTRFS_SUPER_MAGIC && lacks_checksums(pair->from_fd) &&
	    !lacks_checksums(pair->to_fd))
		pair_lose(pair, "the mount option nodatasum", 0);
}

/* On Btrfs the packer sees to what is compressed, whatever the flag says of later writes. */
static uint32_t early_flags(const struct pair *pair)
{
	if (S_ISDIR(pair->entry->type))
		return FS_CASEFOLD_FL | FS_TOPDIR_FL;
	return FS_NOCOW_FL | FS_JOURNAL_DATA_FL | FS_NOCOMP_FL |
	       (pair->route->to.magic == BTRFS_SUPER_MAGIC || pair->route->hollow ? 0 :
										    FS_COMPR_FL);
}

/* What the copy inherits from the destination, or from its mount options, is left to it. */
int flags_copy_early(const struct pair *pair, bool *inheritable, struct error *err)
{
	const struct fsxattr none = { 0 }, hints = hints_of(pair->from_fd);
	const uint32_t flags = flags_of(pair->from_fd), mask = flags & early_flags(pair);
	const bool is_folder = S_ISDIR(pair->entry->type), may_inherit = *inheritable;

	for (size_t i = 0; i < ARRAY_SIZE(early_hints); i++) {
		const bool is_set = hint_differs(&early_hints[i], &hints, &none);

		if ((is_set || may_inherit) && copy_hint(pair, &early_hints[i], &hints, err))
			return -1;
		*inheritable |= is_set && is_folder;
	}
	*inheritable |= (mask & FS_CASEFOLD_FL) != 0;
	if (copy_flags(pair, flags, mask | (may_inherit && is_folder ? FS_CASEFOLD_FL : 0), err))
		return -1;
	return mask & FS_COMPR_FL ? copy_f2fs_compression(pair, err) : 0;
}

int flags_copy_late(const struct pair *pair, uint32_t *seals, struct error *err)
{
	const uint32_t flags = flags_of(pair->from_fd);
	/* The packer's setting clears the one that forbids compression. */
	const uint32_t mask = flags & (~early_flags(pair) | FS_NOCOMP_FL);
	struct fsxattr hints;

	*seals = flags & SEALS;
	if (copy_flags(pair, flags, mask, err))
		return -1;
	if (!S_ISDIR(pair->entry->type)) {
		if (!(flags & FS_NOCOW_FL))
			compare_checksums(pair);
		return 0;
	}
	hints = hints_of(pair->from_fd);
	return hints.fsx_xflags & no_symlinks.bits ? copy_hint(pair, &no_symlinks, &hints, err) : 0;
}

/* Not by FS_IOC_SETFLAGS, at which Btrfs forgets a file's algorithm of compression. */
int flags_seal(const struct pair *pair, uint32_t seals, struct error *err)
{
	const struct fsxattr all = { .fsx_xflags = UINT32_MAX };

	if (seals & FS_APPEND_FL && copy_hint(pair, &append_only, &all, err))
		return -1;
	return seals & FS_IMMUTABLE_FL ? copy_hint(pair, &immutable, &all, err) : 0;
}

int flags_link_anyway(int from_dir_fd, const char *from, int to_dir_fd, const char *to)
{
	struct fsxattr hints, open_to_all;
	int ret;

	if (linkat(from_dir_fd, from, to_dir_fd, to, 0) == 0)
		return 0;
	if (errno != EXDEV)
		return -1;
	hints = open_to_all = hints_of(to_dir_fd);
	open_to_all.fsx_xflags &= ~(uint32_t)FS_XFLAG_PROJINHERIT;
	if (ioctl(to_dir_fd, FS_IOC_FSSETXATTR, &open_to_all))
		return -1;
	ret = linkat(from_dir_fd, from, to_dir_fd, to, 0);
	return ioctl(to_dir_fd, FS_IOC_FSSETXATTR, &hints) ? -1 : ret;
}
