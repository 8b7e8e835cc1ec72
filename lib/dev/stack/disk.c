#include "lib/dev/stack/disk.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "lib/dev/kernelfs.h"
#include "lib/dev/sysfs.h"

int disk_locate(dev_t devno, struct placement *placement, struct error *err)
{
	*placement = (struct placement){ 0 };
	if (sysfs_read_number(devno, "start", &placement->start_sector, err) == 0)
		return sysfs_read_devno(devno, "../dev", &placement->disk, err);
	return err->code == ENOENT ? sysfs_read_devno(devno, "dev", &placement->disk, err) : -1;
}

struct disk_path disk_path(dev_t devno)
{
	struct disk_path path;

	snprintf(path.text, sizeof(path.text), "/dev/%s", sysfs_device_name(devno).text);
	/* sysfs spells cciss/c0d0 with this mark. */
	for (char *mark = strchr(path.text, '!'); mark; mark = strchr(mark, '!'))
		*mark = '/';
	return path;
}

int disk_open(dev_t devno, int flags)
{
	const struct disk_path path = disk_path(devno);
	struct kernelfs scratch;
	struct error failure;
	struct stat st;
	int fd, code;

	/* O_NONBLOCK: a drive without a medium is neither waited for nor closed. */
	flags |= O_CLOEXEC | O_NONBLOCK;
	if (stat(path.text, &st) == 0 && S_ISBLK(st.st_mode) && st.st_rdev == devno)
		return open(path.text, flags);
	if (kernelfs_open(&scratch, "tmpfs", NULL, &failure)) {
		errno = failure.code;
		return -1;
	}
	fd = mknodat(scratch.fd, "node", S_IFBLK | 0600, devno) ? -1 :
								  openat(scratch.fd, "node", flags);
	code = errno;
	kernelfs_close(&scratch);
	errno = code;
	return fd;
}
