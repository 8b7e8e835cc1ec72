/*
 * churn FOLDER SEED OPERATIONS: a seeded mix of everything that makes a file system write: buffered
 * and direct writes, fsync, hole punching, zeroing, truncation, renames, deletes and fstrim.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/rng.h"
#include "lib/dev/device.h"
#include "lib/dev/mount.h"
#include "lib/text/units.h"

#define NR_FILES 48
#define BLOCK_BYTES (4 * KIB)
#define MAX_BLOCKS 64

enum operation {
	OP_WRITE,
	OP_WRITE_AND_SYNC,
	OP_WRITE_DIRECT,
	OP_ALLOCATE,
	OP_PUNCH,
	OP_ZERO,
	OP_TRUNCATE,
	OP_RENAME,
	OP_DELETE,
	NR_OPERATIONS,
};

static struct short_text pick_name(struct rng *rng)
{
	struct short_text name;

	snprintf(name.text, sizeof(name.text), "f%" PRIu64, rng_below(rng, NR_FILES));
	return name;
}

/* Returns what the system call does. */
static int perform(enum operation op, int fd, const char *name, struct rng *rng, void *buf)
{
	const off_t offset = (off_t)(rng_below(rng, MAX_BLOCKS) * BLOCK_BYTES);
	const off_t length = (off_t)((rng_below(rng, MAX_BLOCKS) + 1) * BLOCK_BYTES);

	switch (op) {
	case OP_ALLOCATE:
		return fallocate(fd, 0, offset, length);
	case OP_PUNCH:
		return fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, length);
	case OP_ZERO:
		return fallocate(fd, FALLOC_FL_ZERO_RANGE, offset, length);
	case OP_TRUNCATE:
		return ftruncate(fd, offset + 100);
	case OP_RENAME:
		return rename(name, pick_name(rng).text);
	case OP_DELETE:
		return unlink(name);
	default:
		rng_fill(rng, buf, (size_t)length);
		if (pwrite(fd, buf, (size_t)length, offset) < 0)
			return -1;
		return op == OP_WRITE_AND_SYNC ? fsync(fd) : 0;
	}
}

static int step(struct rng *rng, void *buf, struct error *err)
{
	const enum operation op = (enum operation)rng_below(rng, NR_OPERATIONS);
	const struct short_text name = pick_name(rng);
	const int fd =
		open(name.text, O_RDWR | O_CREAT | (op == OP_WRITE_DIRECT ? O_DIRECT : 0), 0644);
	int ret = 0;

	/* Files without extents, and those with data=journal, cannot take every fallocate. */
	if (fd < 0 || (perform(op, fd, name.text, rng, buf) && errno != EOPNOTSUPP))
		ret = error_errno(err, "%s: operation %d", name.text, op);
	if (fd >= 0)
		close(fd);
	return !ret && rng_below(rng, 200) == 0 ? mount_trim(".", err) : ret;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: churn FOLDER SEED OPERATIONS" };
	void *buf = device_buffer(MAX_BLOCKS * BLOCK_BYTES);
	uint64_t seed = 0, nr_operations = 0;
	bool failed = !buf || argc != 4 || parse_count(argv[2], &seed, &err) ||
		      parse_count(argv[3], &nr_operations, &err) ||
		      (chdir(argv[1]) && error_errno(&err, "%s", argv[1]));
	struct rng rng = rng_make(seed, 0);

	for (uint64_t i = 0; i < nr_operations && !failed; i++)
		failed = step(&rng, buf, &err) != 0;
	if (failed)
		fprintf(stderr, "churn: %s\n", err.text);
	free(buf);
	return failed;
}
