/* map_write FILE OFFSET: changes a byte through a mapping, with no descriptor left, and waits. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/text/units.h"

int main(int argc, char **argv)
{
	struct error err;
	uint64_t offset;
	uint8_t *bytes;
	int fd;

	if (argc != 3 || parse_count(argv[2], &offset, &err)) {
		fputs("usage: map_write FILE OFFSET\n", stderr);
		return 2;
	}
	fd = open(argv[1], O_RDWR);
	bytes = mmap(NULL, offset + 1, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (bytes == MAP_FAILED || close(fd)) {
		perror(argv[1]);
		return 1;
	}
	bytes[offset] ^= 1;
	puts("written");
	fflush(stdout);
	return pause() < 0;
}
