#include "lib/fs/xfs/xfs_deletions.h"

#include <stdint.h>
#include <sys/ioctl.h>

/* What XFS_IOC_FREE_EOFBLOCKS takes. Its header comes only with xfsprogs' development files. */
struct trim_request {
	uint32_t version, flags;
	uint32_t unused_1[4];
	uint64_t min_file_bytes;
	uint64_t unused_2[12];
};

#define XFS_TRIM_PREALLOCATION _IOR('X', 58, struct trim_request)
#define TRIM_VERSION 1
#define TRIM_BY_FILE_SIZE 0x10

/* Trimming ends by waiting for the deletions, and no file is large enough to be trimmed. */
int xfs_finish_deletions(int fd)
{
	struct trim_request request = { .version = TRIM_VERSION,
					.flags = TRIM_BY_FILE_SIZE,
					.min_file_bytes = INT64_MAX };

	return ioctl(fd, XFS_TRIM_PREALLOCATION, &request);
}
