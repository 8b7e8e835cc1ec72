/*
 * request_cost DEVICE read|write DEPTH: half a second of direct 4 KiB requests in batches. Prints
 * the nanoseconds for each, to submit it and in all. Both are the first decile of the batches,
 * which other work on the machine hardly moves.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <linux/aio_abi.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/rng.h"
#include "lib/base/util.h"

#define MOST_DEPTH 32
#define BLOCK_BYTES 4096
#define MOST_BATCHES 65536

static int compare(const void *a, const void *b)
{
	const uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	return (x > y) - (x < y);
}

int main(int argc, char **argv)
{
	static uint8_t block[BLOCK_BYTES] __attribute__((aligned(BLOCK_BYTES))) = { 'x' };
	static uint64_t submit_ns[MOST_BATCHES], batch_ns[MOST_BATCHES];
	const long depth = argc == 4 ? strtol(argv[3], NULL, 10) : 0;
	const int fd = depth > 0 && depth <= MOST_DEPTH ? open(argv[1], O_RDWR | O_DIRECT) : -1;
	struct iocb requests[MOST_DEPTH], *pointers[MOST_DEPTH];
	uint64_t nr_blocks, start_ns, all_ns = 0;
	struct io_event results[MOST_DEPTH];
	struct rng rng = rng_make(1, 0);
	aio_context_t context = 0;
	size_t count = 0;

	if (fd < 0 || syscall(SYS_io_setup, depth, &context)) {
		fputs("usage: request_cost DEVICE read|write DEPTH\n", stderr);
		return 2;
	}
	nr_blocks = (uint64_t)lseek(fd, 0, SEEK_END) / BLOCK_BYTES;
	do {
		for (long i = 0; i < depth; i++) {
			requests[i] = (struct iocb){
				.aio_lio_opcode =
					*argv[2] == 'w' ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
				.aio_fildes = (uint32_t)fd,
				.aio_buf = (uintptr_t)block,
				.aio_nbytes = BLOCK_BYTES,
				.aio_offset = (int64_t)(rng_below(&rng, nr_blocks) * BLOCK_BYTES),
			};
			pointers[i] = &requests[i];
		}
		start_ns = clock_nanoseconds();
		if (syscall(SYS_io_submit, context, depth, pointers) != depth)
			return 1;
		submit_ns[count] = clock_nanoseconds() - start_ns;
		if (syscall(SYS_io_getevents, context, depth, depth, results, NULL) != depth ||
		    results[0].res != BLOCK_BYTES)
			return 1;
		batch_ns[count] = clock_nanoseconds() - start_ns;
		all_ns += batch_ns[count++];
	} while (count < MOST_BATCHES && all_ns < 500000000);
	qsort(submit_ns, count, sizeof(*submit_ns), compare);
	qsort(batch_ns, count, sizeof(*batch_ns), compare);
	printf("%" PRIu64 " %" PRIu64 "\n", submit_ns[count / 10] / (uint64_t)depth,
	       batch_ns[count / 10] / (uint64_t)depth);
	return 0;
}
