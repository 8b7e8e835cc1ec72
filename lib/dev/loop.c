#include "lib/dev/loop.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"

/* Another process can take a free device between our asking for it and attaching it. */
#define MAX_ATTEMPTS 200

/* Sets errno on failure. */
static int try_attach(struct loop *loop, int control_fd, const struct loop_config *config)
{
	const int number = ioctl(control_fd, LOOP_CTL_GET_FREE);
	int code;

	if (number < 0)
		return -1;
	snprintf(loop->path, sizeof(loop->path), "/dev/loop%d", number);
	loop->fd =
		open(loop->path,
		     (config->info.lo_flags & LO_FLAGS_READ_ONLY ? O_RDONLY : O_RDWR) | O_CLOEXEC);
	if (loop->fd >= 0 && ioctl(loop->fd, LOOP_CONFIGURE, config) == 0)
		return 0;
	code = errno;
	loop_detach(loop);
	errno = code;
	return -1;
}

int loop_attach(struct loop *loop, int backing_fd, bool read_only, struct error *err)
{
	return loop_attach_as(loop, backing_fd, &(struct loop_setup){ .read_only = read_only },
			      err);
}

int loop_attach_as(struct loop *loop, int backing_fd, const struct loop_setup *setup,
		   struct error *err)
{
	const struct loop_config config = {
		.fd = (uint32_t)backing_fd,
		.block_size = setup->sector_bytes,
		.info.lo_offset = setup->place.start_bytes,
		.info.lo_sizelimit = extent_bytes(&setup->place),
		.info.lo_flags = LO_FLAGS_AUTOCLEAR | (setup->read_only ? LO_FLAGS_READ_ONLY : 0) |
				 (setup->has_partitions ? LO_FLAGS_PARTSCAN : 0),
	};
	const int control_fd = open("/dev/loop-control", O_RDWR | O_CLOEXEC);
	int ret = -1;

	*loop = (struct loop){ .fd = -1 };
	if (control_fd < 0 && errno == EACCES)
		return error_set(err, EPERM, "a loop device needs root; run with sudo");
	if (control_fd < 0)
		return error_set(
			err, errno,
			"/dev/loop-control: cannot open: %s; for loop devices, run modprobe loop, or"
			" give the container that device and /dev/loop*, as docker run --privileged does",
			strerror(errno));
	for (uint32_t attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
		ret = try_attach(loop, control_fd, &config);
		if (ret == 0 || (errno != EBUSY && errno != ENOENT && errno != ENXIO))
			break;
		clock_sleep_ms(attempt % 10);
	}
	if (ret)
		error_errno(err, "cannot attach a loop device");
	else if (setup->is_direct)
		ioctl(loop->fd, LOOP_SET_DIRECT_IO, 1UL);
	close(control_fd);
	return ret;
}

void loop_detach(struct loop *loop)
{
	if (*loop->path)
		fd_close(&loop->fd);
	*loop->path = '\0';
}
