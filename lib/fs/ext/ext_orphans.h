/* ext4's orphan file, which libext2fs knows only from version 1.47 on. */
#ifndef LIB_FS_EXT_EXT_ORPHANS_H
#define LIB_FS_EXT_EXT_ORPHANS_H

#include <endian.h>
#include <sys/types.h>

#include <ext2fs/ext2fs.h>

#define EXT_RO_COMPAT_ORPHANS_PRESENT 0x10000U

/* Its inode, or 0 if there is none. */
static inline ext2_ino_t ext_orphan_file(const struct ext2_super_block *super)
{
#ifdef EXT4_FEATURE_COMPAT_ORPHAN_FILE
	return super->s_orphan_file_inum;
#else
	return le32toh(super->s_reserved[0]);
#endif
}

#endif
