/* fill_files DIR TEXT: overwrites the files under DIR in place; half the bytes random, half TEXT.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/rng.h"
#include "lib/dev/device.h"
#include "lib/tree/walk.h"

struct filler {
	struct device *text; /* used from start to end, over and over */
	uint64_t text_bytes, random_bytes;
	struct rng rng;
	uint8_t buf[256 * KIB];
};

/* Fills the start of the buffer, and may shorten *@length_bytes. */
static int produce(struct filler *filler, bool is_text, size_t *length_bytes, struct error *err)
{
	const uint64_t at = filler->text_bytes % filler->text->size_bytes;

	if (!is_text) {
		rng_fill(&filler->rng, filler->buf, *length_bytes);
		filler->random_bytes += *length_bytes;
		return 0;
	}
	*length_bytes = min_u64(*length_bytes, filler->text->size_bytes - at);
	filler->text_bytes += *length_bytes;
	return device_read(filler->text, filler->buf, *length_bytes, at, err);
}

static int fill_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct filler *filler = ctx;
	const bool is_text = filler->text_bytes < filler->random_bytes;
	int fd = openat(entry->dir_fd, entry->name, O_WRONLY | O_CLOEXEC);
	int ret = fd < 0 ? walk_fail(entry, "cannot open", err) : 0;

	for (uint64_t left = entry->stat->stx_size; left && !ret;) {
		size_t length = min_u64(left, sizeof(filler->buf));

		if (produce(filler, is_text, &length, err) ||
		    fd_write(fd, entry->path, filler->buf, length, err))
			ret = -1;
		left -= length;
	}
	fd_close(&fd);
	return ret;
}

int main(int argc, char **argv)
{
	const struct walk_visitor visitor = { .statx_mask = STATX_SIZE, .file = fill_file };
	struct error err = { .text = "usage: fill_files DIR TEXT, with a TEXT that is not empty" };
	struct filler filler = { .rng = rng_make(1, 0) };
	const bool done = argc == 3 && device_open(&filler.text, argv[2], DEVICE_READ, &err) == 0 &&
			  filler.text->size_bytes &&
			  tree_walk(argv[1], &visitor, &filler, &err) == 0;

	device_close(filler.text);
	if (!done)
		fprintf(stderr, "fill_files: %s\n", err.text);
	return !done;
}
