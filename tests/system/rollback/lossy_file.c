/*
 * lossy_file FILE MOUNT-FILE SWITCH: shows FILE at MOUNT-FILE, as a drive that loses writes. While
 * the file SWITCH exists and holds "OFFSET LENGTH", a write to those bytes succeeds and is dropped.
 */
#define FUSE_USE_VERSION 31

#include <fuse.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/fdio.h"

struct drive {
	int fd;
	const char *switch_path;
};

static const struct drive *drive(void)
{
	return fuse_get_context()->private_data;
}

static int get_attributes(const char *path, struct stat *st, struct fuse_file_info *info)
{
	(void)path, (void)info;
	return fstat(drive()->fd, st) ? -errno : 0;
}

static int set_size(const char *path, off_t size, struct fuse_file_info *info)
{
	(void)path, (void)info;
	return ftruncate(drive()->fd, size) ? -errno : 0;
}

static int read_all(const char *path, char *buf, size_t length, off_t offset,
		    struct fuse_file_info *info)
{
	(void)path, (void)info;
	return (int)pread(drive()->fd, buf, length, offset);
}

static int write_some(const char *path, const char *buf, size_t length, off_t offset,
		      struct fuse_file_info *info)
{
	const uint64_t start = (uint64_t)offset, end = start + length;
	uint64_t lost_start, lost_end;
	char text[64] = "", *rest;
	struct error ignored;

	(void)path, (void)info;
	read_small_file(drive()->switch_path, text, sizeof(text), &ignored);
	lost_start = strtoull(text, &rest, 10);
	lost_end = min_u64(max_u64(lost_start + strtoull(rest, NULL, 10), start), end);
	lost_start = min_u64(max_u64(lost_start, start), end);
	if (pwrite(drive()->fd, buf, lost_start - start, offset) < 0 ||
	    pwrite(drive()->fd, buf + (lost_end - start), end - lost_end, (off_t)lost_end) < 0)
		return -errno;
	return (int)length;
}

int main(int argc, char **argv)
{
	static const struct fuse_operations operations = { .getattr = get_attributes,
							   .truncate = set_size,
							   .read = read_all,
							   .write = write_some };
	struct drive self = { .fd = argc == 4 ? open(argv[1], O_RDWR) : -1 };
	char single_thread[] = "-s";

	if (self.fd < 0) {
		fputs("usage: lossy_file FILE MOUNT-FILE SWITCH\n", stderr);
		return 2;
	}
	self.switch_path = argv[3];
	return fuse_main(3, ((char *[]){ argv[0], single_thread, argv[2], NULL }), &operations,
			 &self);
}
