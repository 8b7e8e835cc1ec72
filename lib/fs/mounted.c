#include "lib/fs/mounted.h"

#include <fcntl.h>
#include <sys/vfs.h>

#include "lib/base/fdio.h"
#include "lib/fs/fs_type.h"

static int examine(struct mounted_fs *fs, int fd, const char *path, struct error *err)
{
	const struct fs_type *type;
	struct statfs status;

	if (fstatfs(fd, &status))
		return error_errno(err, "%s: cannot get its size", path);
	*fs = (struct mounted_fs){
		.magic = (uint32_t)status.f_type,
		.block_bytes = (uint32_t)max_u64((uint64_t)status.f_bsize, KERNEL_SECTOR_BYTES),
		.size_bytes = status.f_blocks * (uint64_t)status.f_frsize,
	};
	type = fs_type_with_magic(fs->magic);
	return type && type->correct_mounted ? type->correct_mounted(fd, path, fs, err) : 0;
}

int mounted_fs_of(struct mounted_fs *fs, const char *path, struct error *err)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	const int ret =
		fd < 0 ? error_errno(err, "%s: cannot open", path) : examine(fs, fd, path, err);

	fd_close(&fd);
	return ret;
}
