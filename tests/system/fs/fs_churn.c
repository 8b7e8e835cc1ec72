/*
 * fs_churn DIR SEED FILES: fills DIR with every kind of thing that a file system maps differently,
 * and deletes some of it. What the file system does not support is left out.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/rng.h"
#include "lib/text/units.h"

#define PAGE_BYTES (4 * KIB)
#define MAX_FILE_BYTES (128 * KIB)
/* Enough for an extent tree of more than one level, with small blocks. */
#define COMB_TEETH 600

struct churn {
	struct rng rng;
	struct error *err;
	int fd;
	char name[32];
};

typedef int file_maker(struct churn *churn);

static int done_unless_unsupported(const struct churn *churn, int status)
{
	if (status == 0 || errno == ENOTSUP || errno == ENOTTY || errno == ERANGE || errno == E2BIG)
		return 0;
	return error_errno(churn->err, "%s", churn->name);
}

static uint64_t up_to(struct churn *churn, uint64_t most)
{
	return 1 + rng_below(&churn->rng, most);
}

static int write_at(struct churn *churn, uint64_t offset_bytes, size_t length_bytes)
{
	uint8_t buf[MAX_FILE_BYTES];

	rng_fill(&churn->rng, buf, length_bytes);
	/* The second half compresses. */
	memset(buf + length_bytes / 2, 'x', length_bytes - length_bytes / 2);
	return fd_write_at(churn->fd, churn->name, buf, length_bytes, offset_bytes, churn->err);
}

static int allocate(const struct churn *churn, int mode, uint64_t offset_bytes,
		    uint64_t length_bytes)
{
	return done_unless_unsupported(
		churn, fallocate(churn->fd, mode, (off_t)offset_bytes, (off_t)length_bytes));
}

static int make_tiny(struct churn *churn)
{
	return write_at(churn, 0, up_to(churn, 100));
}

static int make_written(struct churn *churn)
{
	return write_at(churn, 0, up_to(churn, MAX_FILE_BYTES));
}

static int make_unwritten(struct churn *churn)
{
	return allocate(churn, 0, 0, up_to(churn, MAX_FILE_BYTES));
}

/* Written and unwritten blocks in one allocation, and so in one cluster; some past the end. */
static int make_partly_written(struct churn *churn)
{
	if (allocate(churn, FALLOC_FL_KEEP_SIZE, 0, MAX_FILE_BYTES))
		return -1;
	for (int i = 0; i < 3; i++)
		if (write_at(churn, up_to(churn, MAX_FILE_BYTES), up_to(churn, 5000)))
			return -1;
	return 0;
}

static int make_punched(struct churn *churn)
{
	if (make_written(churn) || done_unless_unsupported(churn, fdatasync(churn->fd)))
		return -1;
	return allocate(churn, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
			up_to(churn, MAX_FILE_BYTES / 2), up_to(churn, 32 * KIB));
}

static int make_sparse(struct churn *churn)
{
	return write_at(churn, up_to(churn, 400 * KIB), up_to(churn, PAGE_BYTES));
}

static int make_with_attribute(struct churn *churn)
{
	uint8_t value[5000];
	const size_t length_bytes = up_to(churn, sizeof(value));

	for (size_t i = 0; i < length_bytes; i++)
		value[i] = (uint8_t)('a' + rng_below(&churn->rng, 26));
	/* ext4 calls a value that is too long for a block a lack of space. */
	if (fsetxattr(churn->fd, "user.churn", value, length_bytes, 0) && errno != ENOSPC &&
	    done_unless_unsupported(churn, -1))
		return -1;
	return make_tiny(churn);
}

static int make_with_symlink(struct churn *churn)
{
	char target[900] = { 0 }, name[sizeof(churn->name) + 8];

	memset(target, 't', up_to(churn, sizeof(target) - 1));
	snprintf(name, sizeof(name), "%s.link", churn->name);
	return done_unless_unsupported(churn, symlink(target, name));
}

/* A partly written file, and a reflinked copy in which other parts are then written. */
static int make_with_clone(struct churn *churn)
{
	char name[sizeof(churn->name) + 8];
	int original = churn->fd, ret;

	if (make_partly_written(churn))
		return -1;
	snprintf(name, sizeof(name), "%s.clone", churn->name);
	churn->fd = open(name, O_RDWR | O_CREAT | O_EXCL, 0644);
	ret = done_unless_unsupported(churn,
				      churn->fd < 0 ? -1 : ioctl(churn->fd, FICLONE, original));
	fd_close(&original);
	return ret ? ret : write_at(churn, up_to(churn, MAX_FILE_BYTES), PAGE_BYTES);
}

/* Written, unwritten and absent pages in turn, which leaves the free space in crumbs too. */
static int make_comb(struct churn *churn)
{
	if (allocate(churn, 0, 0, COMB_TEETH * 3 * PAGE_BYTES))
		return -1;
	for (uint64_t at = 0; at < COMB_TEETH * 3 * PAGE_BYTES; at += 3 * PAGE_BYTES)
		if (allocate(churn, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, at, PAGE_BYTES) ||
		    write_at(churn, at + PAGE_BYTES, PAGE_BYTES))
			return -1;
	return 0;
}

static int make_file(struct churn *churn, uint64_t number)
{
	static file_maker *const makers[] = {
		make_tiny,	     make_written,	make_unwritten,
		make_partly_written, make_punched,	make_sparse,
		make_with_attribute, make_with_symlink, make_with_clone,
	};
	int ret;

	snprintf(churn->name, sizeof(churn->name), "file%" PRIu64, number);
	churn->fd = open(churn->name, O_RDWR | O_CREAT | O_EXCL, 0644);
	if (churn->fd < 0)
		return error_errno(churn->err, "%s", churn->name);
	ret = number ? makers[number % ARRAY_SIZE(makers)](churn) : make_comb(churn);
	fd_close(&churn->fd);
	return ret;
}

static int run(char **args, struct error *err)
{
	struct churn churn = { .err = err };
	uint64_t seed, nr_files;
	int dir_fd;

	if (parse_count(args[1], &seed, err) || parse_count(args[2], &nr_files, err))
		return -1;
	if (chdir(args[0]))
		return error_errno(err, "%s", args[0]);
	churn.rng = rng_make(seed, 0);
	for (uint64_t number = 0; number < nr_files; number++)
		if (make_file(&churn, number))
			return -1;
	/* Only what has been given blocks leaves holes when it goes. */
	dir_fd = open(".", O_RDONLY);
	if (dir_fd < 0 || syncfs(dir_fd) || close(dir_fd))
		return error_errno(err, "%s", args[0]);
	for (uint64_t number = 1; number < nr_files; number += up_to(&churn, 5)) {
		snprintf(churn.name, sizeof(churn.name), "file%" PRIu64, number);
		if (unlink(churn.name))
			return error_errno(err, "%s", churn.name);
	}
	return 0;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: fs_churn DIR SEED FILES" };

	if (argc == 4 && run(argv + 1, &err) == 0)
		return 0;
	fprintf(stderr, "fs_churn: %s\n", err.text);
	return 1;
}
