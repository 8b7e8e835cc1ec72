/* What a libFuzzer target defines, and a way to hand its input to code that wants a path. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A file in memory. Close @fd afterwards. */
struct fuzz_file {
	int fd;
	char path[32];
};

static inline struct fuzz_file fuzz_file_of(const uint8_t *data, size_t size)
{
	struct fuzz_file file = { .fd = memfd_create("input", MFD_CLOEXEC) };

	if (file.fd < 0 || pwrite(file.fd, data, size, 0) != (ssize_t)size)
		abort();
	snprintf(file.path, sizeof(file.path), "/proc/self/fd/%d", file.fd);
	return file;
}

#endif
