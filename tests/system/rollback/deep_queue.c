/*
 * deep_queue DEVICE: 256 direct writes at one stroke by io_uring, which tries each without waiting
 * first. fio does the same, but takes many seconds to start on an emulated processor.
 */
#include <fcntl.h>
#include <liburing.h>
#include <stdio.h>

#include "lib/base/util.h"

#define NR_WRITES 256U
#define BLOCK_BYTES 4096U

int main(int argc, char **argv)
{
	static uint8_t block[BLOCK_BYTES] __attribute__((aligned(BLOCK_BYTES)));
	const int fd = argc == 2 ? open(argv[1], O_WRONLY | O_DIRECT) : -1;
	struct io_uring_cqe *result;
	struct io_uring ring;

	memset(block, 'x', sizeof(block));
	if (fd < 0 || io_uring_queue_init(NR_WRITES, &ring, 0)) {
		fputs("usage: deep_queue DEVICE, on a kernel with io_uring\n", stderr);
		return 2;
	}
	/* Apart, so that none can be merged. */
	for (uint64_t i = 0; i < NR_WRITES; i++)
		io_uring_prep_write(io_uring_get_sqe(&ring), fd, block, BLOCK_BYTES,
				    i * 3 * BLOCK_BYTES);
	io_uring_submit(&ring);
	for (uint32_t i = 0; i < NR_WRITES; i++) {
		if (io_uring_wait_cqe(&ring, &result) || result->res != BLOCK_BYTES)
			return 1;
		io_uring_cqe_seen(&ring, result);
	}
	return 0;
}
