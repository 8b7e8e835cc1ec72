/* CRC-32C, as XFS and Btrfs use it. */
#ifndef LIB_FS_CRC32C_H
#define LIB_FS_CRC32C_H

#include <sys/types.h>

#include <ext2fs/ext2fs.h>
#include <stdint.h>

/* Continues @crc, which is 0 to begin with. */
static inline uint32_t crc32c(uint32_t crc, const uint8_t *bytes, size_t length_bytes)
{
	return ~ext2fs_crc32c_le(~crc, bytes, length_bytes);
}

#endif
