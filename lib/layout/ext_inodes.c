#include "lib/layout/ext_inodes.h"

#include <stdlib.h>
#include <sys/stat.h>

#include <ext2fs/ext2fs.h>

#include "lib/dev/mount_info.h"

/*
 * An encrypted file may be locked. Those with many extents could then not be opened, and to count
 * only the others would flatter the score.
 */
#define TELLING_FLAGS (EXT4_EXTENTS_FL | EXT4_INLINE_DATA_FL | EXT4_ENCRYPT_FL)

struct ext_inodes {
	ext2_filsys fs;
};

/* What i_block holds in an inode with extents. It stays little-endian in memory. */
struct extent_root {
	struct ext3_extent_header header;
	struct ext3_extent extents[4];
};

static bool is_device_of(const char *device, const char *path)
{
	struct stat device_st, path_st;

	return stat(device, &device_st) == 0 && stat(path, &path_st) == 0 &&
	       S_ISBLK(device_st.st_mode) && device_st.st_rdev == path_st.st_dev;
}

struct ext_inodes *ext_inodes_open(const char *path)
{
	struct ext_inodes *inodes;
	struct mount_info mount;
	struct error ignored;

	if (mount_info_of(&mount, path, &ignored) || strcmp(mount.type, "ext4") != 0 ||
	    !is_device_of(mount.source, path))
		return NULL;
	inodes = malloc(sizeof(*inodes));
	if (inodes && ext2fs_open2(mount.source, "", EXT2_FLAG_64BITS | EXT2_FLAG_SKIP_MMP, 0, 0,
				   unix_io_manager, &inodes->fs) == 0)
		return inodes;
	free(inodes);
	return NULL;
}

static struct fiemap_extent decode(const struct ext3_extent *raw, uint64_t block_bytes)
{
	const uint32_t length = ext2fs_le16_to_cpu(raw->ee_len);
	const bool unwritten = length > EXT_INIT_MAX_LEN;
	const uint64_t start = (uint64_t)ext2fs_le16_to_cpu(raw->ee_start_hi) << 32 |
			       ext2fs_le32_to_cpu(raw->ee_start);

	return (struct fiemap_extent){
		.fe_logical = ext2fs_le32_to_cpu(raw->ee_block) * block_bytes,
		.fe_physical = start * block_bytes,
		.fe_length = (unwritten ? length - EXT_INIT_MAX_LEN : length) * block_bytes,
		.fe_flags = unwritten ? FIEMAP_EXTENT_UNWRITTEN : 0,
	};
}

bool ext_inodes_for_each_extent(struct ext_inodes *inodes, uint64_t number, file_extent_fn *fn,
				void *ctx)
{
	struct extent_root root;
	struct ext2_inode inode;
	uint32_t count;

	/* The checksum fails for an inode that was caught in the middle of a change. */
	if (number > UINT32_MAX || ext2fs_read_inode(inodes->fs, (ext2_ino_t)number, &inode) ||
	    !LINUX_S_ISREG(inode.i_mode) || !inode.i_links_count ||
	    (inode.i_flags & TELLING_FLAGS) != EXT4_EXTENTS_FL)
		return false;
	memcpy(&root, inode.i_block, sizeof(root));
	count = ext2fs_le16_to_cpu(root.header.eh_entries);
	/* With no extent, only the kernel knows whether some are waiting to be allocated. */
	if (ext2fs_le16_to_cpu(root.header.eh_magic) != EXT3_EXT_MAGIC || root.header.eh_depth ||
	    !count || count > ARRAY_SIZE(root.extents))
		return false;
	for (uint32_t i = 0; i < count; i++) {
		const struct fiemap_extent extent = decode(&root.extents[i], inodes->fs->blocksize);

		fn(ctx, &extent);
	}
	return true;
}

void ext_inodes_close(struct ext_inodes *inodes)
{
	if (inodes)
		ext2fs_close_free(&inodes->fs);
	free(inodes);
}
