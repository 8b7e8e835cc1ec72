/* random_bytes SEED LENGTH: writes seeded, incompressible bytes to standard output. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/rng.h"
#include "lib/text/units.h"

#define PAGE_BYTES (4 * KIB)

static bool writes_to_device(void)
{
	struct stat st;

	return fstat(STDOUT_FILENO, &st) == 0 && S_ISBLK(st.st_mode);
}

static int write_random(const char *seed_text, const char *length_text, struct error *err)
{
	static _Alignas(PAGE_BYTES) uint8_t buf[MIB];
	uint64_t seed, left_bytes;
	struct rng rng;

	if (parse_count(seed_text, &seed, err) || parse_size(length_text, &left_bytes, err))
		return -1;
	/* A copy in the page cache would double the cost. */
	if (writes_to_device() && left_bytes % PAGE_BYTES == 0)
		fcntl(STDOUT_FILENO, F_SETFL, O_DIRECT);
	rng = rng_make(seed, UINT64_MAX);
	while (left_bytes) {
		const size_t length = (size_t)min_u64(left_bytes, sizeof(buf));

		rng_fill(&rng, buf, length);
		if (fd_write(STDOUT_FILENO, "standard output", buf, length, err))
			return -1;
		left_bytes -= length;
	}
	if (writes_to_device() && fsync(STDOUT_FILENO))
		return error_errno(err, "standard output");
	return 0;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: random_bytes SEED LENGTH" };

	if (argc == 3 && write_random(argv[1], argv[2], &err) == 0)
		return 0;
	fprintf(stderr, "random_bytes: %s\n", err.text);
	return 1;
}
