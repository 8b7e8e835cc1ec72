/*
 * fs_ranges free|mounted|gaps|data PATH: prints what lib/fs finds, an "offset length" in bytes to
 * a line, and any doubt to standard error. fs_ranges length PATH runs fs_check_length().
 * Exits with 3 for ENOTSUP, 4 for EUCLEAN and 1 for any other failure.
 */
#include <inttypes.h>
#include <stdio.h>

#include "lib/fs/fs.h"

static int print_range(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	(void)ctx, (void)err;
	printf("%" PRIu64 " %" PRIu64 "\n", offset_bytes, length_bytes);
	return 0;
}

static int print_ranges(struct fs *fs, const char *kind, struct error *err)
{
	struct extent_set set = { 0 };
	int ret;

	if (*fs->doubt)
		fprintf(stderr, "doubt: %s\n", fs->doubt);
	if (strcmp(kind, "free") == 0)
		return fs_walk_free(fs, print_range, NULL, err);
	ret = strcmp(kind, "gaps") == 0 ? fs_find_gaps(fs, &set, err) :
					  fs_find_file_data(fs, &set, err);
	extent_set_for_each(range, &set)
		print_range(NULL, range->start_bytes, extent_bytes(range), err);
	extent_set_free(&set);
	return ret;
}

static int run(const char *kind, const char *path, struct error *err)
{
	struct block_source *src = NULL;
	struct fs *fs = NULL;
	int ret = -1;

	if (strcmp(kind, "mounted") == 0)
		return fs_walk_free_mounted(path, print_range, NULL, err);
	if (source_open_raw(&src, path, err))
		return -1;
	if (strcmp(kind, "length") == 0)
		ret = fs_check_length(src, err);
	else if (fs_open(&fs, src, err) == 0)
		ret = print_ranges(fs, kind, err);
	fs_close(fs);
	source_close(src);
	return ret;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: fs_ranges free|mounted|gaps|data|length PATH" };

	if (argc == 3 && run(argv[1], argv[2], &err) == 0)
		return 0;
	fprintf(stderr, "fs_ranges: %s\n", err.text);
	return err.code == ENOTSUP ? 3 : err.code == EUCLEAN ? 4 : 1;
}
