/* Lets libext2fs read from a block source, and turns its error numbers into ours. */
#include <stdio.h>
#include <stdlib.h>

#include "lib/fs/ext/ext.h"

/* libext2fs hands its I/O manager nothing but a name, so the name is the address of this. */
struct channel_request {
	struct ext *ext;
	io_manager manager;
};

static errcode_t channel_open(const char *name, int flags, io_channel *out)
{
	const struct channel_request *request;
	void *address;

	if ((flags & IO_FLAG_RW) || sscanf(name, "%p", &address) != 1)
		return EXT2_ET_BAD_DEVICE_NAME;
	request = address;
	*out = malloc(sizeof(**out));
	if (!*out)
		return EXT2_ET_NO_MEMORY;
	**out = (struct struct_io_channel){
		.magic = EXT2_ET_MAGIC_IO_CHANNEL,
		.manager = request->manager,
		.block_size = EXT2_MIN_BLOCK_SIZE,
		.refcount = 1,
		.private_data = request->ext,
	};
	return 0;
}

static errcode_t channel_close(io_channel channel)
{
	if (--channel->refcount == 0)
		free(channel);
	return 0;
}

static errcode_t channel_set_block_size(io_channel channel, int block_bytes)
{
	channel->block_size = block_bytes;
	return 0;
}

/* A negative @count is of bytes. */
static size_t length_of(io_channel channel, int count)
{
	return count < 0 ? -(size_t)count : (size_t)count * (size_t)channel->block_size;
}

static uint64_t offset_of(io_channel channel, uint64_t block)
{
	const uint64_t block_bytes = (uint64_t)channel->block_size;

	return min_u64(block, UINT64_MAX / block_bytes) * block_bytes;
}

static errcode_t channel_read64(io_channel channel, unsigned long long block, int count, void *buf)
{
	struct ext *ext = channel->private_data;

	if (fs_read(&ext->fs, buf, length_of(channel, count), offset_of(channel, block),
		    &ext->io_error))
		return EXT2_ET_SHORT_READ;
	return 0;
}

static errcode_t channel_read(io_channel channel, unsigned long block, int count, void *buf)
{
	return channel_read64(channel, block, count, buf);
}

static errcode_t channel_write64(io_channel channel, unsigned long long block, int count,
				 const void *buf)
{
	struct ext *ext = channel->private_data;

	if (!ext->fs.marking)
		return EXT2_ET_RO_FILSYS;
	if (device_write(ext->fs.marking->dev, buf, length_of(channel, count),
			 offset_of(channel, block), &ext->io_error))
		return EXT2_ET_SHORT_WRITE;
	return 0;
}

static errcode_t channel_write(io_channel channel, unsigned long block, int count, const void *buf)
{
	return channel_write64(channel, block, count, buf);
}

static const struct struct_io_manager source_manager = {
	.magic = EXT2_ET_MAGIC_IO_MANAGER,
	.name = "block source",
	.open = channel_open,
	.close = channel_close,
	.set_blksize = channel_set_block_size,
	.read_blk = channel_read,
	.read_blk64 = channel_read64,
	.write_blk = channel_write,
	.write_blk64 = channel_write64,
};

errcode_t ext_open_library(struct ext *ext, int flags, ext2_filsys *lib)
{
	struct channel_request request = { ext, (io_manager)&source_manager };
	char name[32];

	snprintf(name, sizeof(name), "%p", (void *)&request);
	return ext2fs_open2(name, NULL, EXT2_FLAG_64BITS | flags, 0, 0, request.manager, lib);
}

/* error_message() would need the table entered in a global list first. */
static const char *library_message(errcode_t code)
{
	const struct error_table *table = &et_ext2_error_table;

	if (code >= table->base && code < table->base + table->n_msgs)
		return table->msgs[code - table->base];
	return error_message(code);
}

int ext_fail(const struct ext *ext, errcode_t code, const char *what, struct error *err)
{
	if (ext->io_error.code) {
		*err = ext->io_error;
		return -1;
	}
	if (code == EXT2_ET_NO_MEMORY || code == ENOMEM)
		return error_no_memory(err);
	if (code == EXT2_ET_REV_TOO_HIGH || code == EXT2_ET_UNKNOWN_CSUM ||
	    code == EXT2_ET_UNSUPP_FEATURE)
		return fs_unsupported(&ext->fs, err, "%s", library_message(code));
	return fs_damaged(&ext->fs, err, "%s: %s", what, library_message(code));
}
