/* spatter DEVICE SEED COUNT UNIT MOST: writes random bytes to COUNT places, 1 to MOST UNITs each.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/rng.h"
#include "lib/dev/device.h"
#include "lib/text/units.h"

enum {
	SEED,
	COUNT,
	UNIT,
	MOST,
	NR_NUMBERS
};

static int spatter(const char *path, const uint64_t *numbers, struct error *err)
{
	struct rng rng = rng_make(numbers[SEED], 0);
	uint8_t *buf = device_buffer(numbers[UNIT] * numbers[MOST]);
	int fd = open(path, O_WRONLY | O_DIRECT | O_CLOEXEC);
	int ret = fd < 0 || !buf ? error_errno(err, "%s: cannot open", path) : 0;
	const uint64_t nr_units = ret ? 0 : (uint64_t)lseek(fd, 0, SEEK_END) / numbers[UNIT];

	for (uint64_t i = 0; i < numbers[COUNT] && !ret; i++) {
		const uint64_t first = rng_below(&rng, nr_units);
		const size_t length_bytes =
			min_u64(1 + rng_below(&rng, numbers[MOST]), nr_units - first) *
			numbers[UNIT];

		rng_fill(&rng, buf, length_bytes);
		ret = fd_write_at(fd, path, buf, length_bytes, first * numbers[UNIT], err);
	}
	fd_close(&fd);
	free(buf);
	return ret;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: spatter DEVICE SEED COUNT UNIT MOST" };
	uint64_t numbers[NR_NUMBERS] = { 0 };
	bool done = argc == 2 + NR_NUMBERS;

	for (int i = 0; i < NR_NUMBERS && done; i++)
		done = parse_count(argv[2 + i], &numbers[i], &err) == 0;
	done = done && numbers[UNIT] && numbers[MOST] && spatter(argv[1], numbers, &err) == 0;
	if (!done)
		fprintf(stderr, "spatter: %s\n", err.text);
	return !done;
}
