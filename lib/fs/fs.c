#include "lib/fs/fs.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/vfs.h>

#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/fs/fs_type.h"

static const struct fs_type *const types[] = { &ext_type, &xfs_type, &btrfs_type, &f2fs_type };

void fs_format_error(const struct fs *fs, struct error *err, int code, const char *fmt, ...)
{
	char detail[256];
	va_list args;

	va_start(args, fmt);
	vsnprintf(detail, sizeof(detail), fmt, args);
	va_end(args);
	error_format(err, code, false, "%s: the %s file system %s: %s", fs->src->name,
		     fs->probe.type, code == EUCLEAN ? "is damaged" : "cannot be read", detail);
	/* What looks like damage may be a change that is still in the journal. */
	if (code == EUCLEAN && *fs->doubt)
		error_format(err, code, false, "%s (and %s)", err->text, fs->doubt);
}

void fs_set_doubt(struct fs *fs, const char *fmt, ...)
{
	va_list args;

	if (*fs->doubt)
		return;
	va_start(args, fmt);
	vsnprintf(fs->doubt, sizeof(fs->doubt), fmt, args);
	va_end(args);
}

int fs_set_size(struct fs *fs, uint32_t block_bytes, uint64_t nr_blocks, struct error *err)
{
	fs->block_bytes = block_bytes;
	fs->size_bytes = min_u64(nr_blocks, UINT64_MAX / block_bytes) * block_bytes;
	if (fs->size_bytes > fs->src->size_bytes)
		return fs_damaged(fs, err,
				  "it is cut short: only %" PRIu64 " of its %" PRIu64
				  " blocks are there",
				  fs->src->size_bytes / block_bytes, nr_blocks);
	return 0;
}

int fs_read(const struct fs *fs, void *buf, size_t length_bytes, uint64_t offset_bytes,
	    struct error *err)
{
	if (!range_fits(offset_bytes, length_bytes, fs->src->size_bytes))
		return fs_damaged(fs, err, "it has metadata at offset %" PRIu64 ", past its end",
				  offset_bytes);
	return stop_check(err) ? -1 : source_read(fs->src, buf, length_bytes, offset_bytes, err);
}

const struct fs_type *fs_type_named(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		for (const char *const *known = types[i]->names; *known; known++)
			if (strcmp(*known, name) == 0)
				return types[i];
	return NULL;
}

bool fs_is_ext(const char *name)
{
	return fs_type_named(name) == &ext_type;
}

const struct fs_type *fs_type_with_magic(uint32_t magic)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (types[i]->statfs_magic == magic)
			return types[i];
	return NULL;
}

static int identify(struct block_source *src, struct probe *probe, const struct fs_type **type,
		    struct error *err)
{
	if (probe_source(src, probe, err))
		return -1;
	*type = fs_type_named(probe->type);
	if (*probe->partition_table)
		return error_set(err, ENOTSUP,
				 "%s: is a partitioned disk (it holds a %s partition table), "
				 "not one file system",
				 src->name, probe->partition_table);
	if (*type)
		return 0;
	return error_set(err, ENOTSUP, "%s: holds %s%s", src->name, probe_describe(probe).text,
			 *probe->type ? "; only ext2/3/4, XFS, Btrfs and F2FS can be read" : "");
}

/* Leaves in *@fs as much as it got to, or NULL, even when it fails. */
static int try_open(struct fs **fs, struct block_source *src, struct error *err)
{
	struct fs common = { .src = src };

	*fs = NULL;
	if (identify(src, &common.probe, &common.type, err))
		return -1;
	*fs = calloc(1, common.type->struct_bytes);
	if (!*fs)
		return error_no_memory(err);
	**fs = common;
	return common.type->open(*fs, err);
}

int fs_open(struct fs **out, struct block_source *src, struct error *err)
{
	struct fs *fs;

	if (try_open(&fs, src, err)) {
		fs_close(fs);
		return -1;
	}
	*out = fs;
	return 0;
}

int fs_check_length(struct block_source *src, struct error *err)
{
	struct fs *fs;
	const bool cut_short = try_open(&fs, src, err) && fs && fs->size_bytes > src->size_bytes;

	fs_close(fs);
	return cut_short ? -1 : 0;
}

uint64_t fs_stated_size(struct block_source *src)
{
	struct error ignored;
	uint64_t size_bytes;
	struct fs *fs;

	try_open(&fs, src, &ignored);
	size_bytes = fs ? fs->size_bytes : 0;
	fs_close(fs);
	return size_bytes;
}

void fs_close(struct fs *fs)
{
	if (fs && fs->type->close)
		fs->type->close(fs);
	free(fs);
}

int fs_walk_free(struct fs *fs, fs_free_fn *fn, void *ctx, struct error *err)
{
	return fs->type->walk_free(fs, fn, ctx, err);
}

static int walk_free_at(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err)
{
	const struct fs_type *type;
	struct statfs status;

	if (fstatfs(fd, &status))
		return error_errno(err, "%s: cannot tell its file system", path);
	type = fs_type_with_magic((uint32_t)status.f_type);
	if (type && type->walk_free_mounted)
		return type->walk_free_mounted(fd, path, fn, ctx, err);
	return error_set(err, ENOTSUP,
			 "%s: the kernel lists the free space only of a mounted ext2/3/4, XFS or "
			 "Btrfs",
			 path);
}

int fs_walk_free_mounted(const char *path, fs_free_fn *fn, void *ctx, struct error *err)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC), ret;

	if (fd < 0)
		return error_errno(err, "%s: cannot open", path);
	ret = walk_free_at(fd, path, fn, ctx, err);
	fd_close(&fd);
	return ret;
}
