/* Btrfs's reads and writes of compressed extents, also with the headers of a Linux before 5.18. */
#ifndef AGER_COPY_BTRFS_ENCODED_H
#define AGER_COPY_BTRFS_ENCODED_H

#include <linux/btrfs.h>
#include <stdint.h>
#include <sys/uio.h>

#ifndef BTRFS_IOC_ENCODED_READ
struct btrfs_ioctl_encoded_io_args {
	const struct iovec *iov;
	unsigned long iovcnt;
	int64_t offset;
	uint64_t flags, len, unencoded_len, unencoded_offset;
	uint32_t compression, encryption;
	uint8_t reserved[64];
};

#define BTRFS_IOC_ENCODED_READ _IOR(BTRFS_IOCTL_MAGIC, 64, struct btrfs_ioctl_encoded_io_args)
#define BTRFS_IOC_ENCODED_WRITE _IOW(BTRFS_IOCTL_MAGIC, 64, struct btrfs_ioctl_encoded_io_args)
#endif

#endif
