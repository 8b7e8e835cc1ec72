#include "lib/dev/source.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

struct raw_source {
	struct block_source source;
	struct device *owned;
};

int source_read(struct block_source *src, void *buf, size_t length_bytes, uint64_t offset_bytes,
		struct error *err)
{
	if (!range_fits(offset_bytes, length_bytes, src->size_bytes))
		return error_set(err, ERANGE,
				 "%s: %zu bytes at offset %" PRIu64
				 " reach past its end at %" PRIu64,
				 src->name, length_bytes, offset_bytes, src->size_bytes);
	return length_bytes ? src->ops->read(src, buf, length_bytes, offset_bytes, err) : 0;
}

int source_populated(struct block_source *src, struct extent_set *ranges, struct error *err)
{
	return src->ops->populated(src, ranges, err);
}

uint64_t source_next_data(struct block_source *src, uint64_t offset_bytes)
{
	if (!src->ops->next_data || offset_bytes >= src->size_bytes)
		return offset_bytes;
	return min_u64(src->ops->next_data(src, offset_bytes), src->size_bytes);
}

void source_close(struct block_source *src)
{
	if (src)
		src->ops->close(src);
}

static int raw_read(struct block_source *src, void *buf, size_t length_bytes, uint64_t offset_bytes,
		    struct error *err)
{
	return device_read(src->device, buf, length_bytes, offset_bytes, err);
}

static int raw_populated(struct block_source *src, struct extent_set *ranges, struct error *err)
{
	return device_populated(src->device, ranges, err);
}

static uint64_t raw_next_data(struct block_source *src, uint64_t offset_bytes)
{
	off_t data;

	if (src->device->is_block)
		return offset_bytes;
	data = lseek(src->device->fd, (off_t)offset_bytes, SEEK_DATA);
	if (data >= 0)
		return (uint64_t)data;
	return errno == ENXIO ? src->size_bytes : offset_bytes;
}

static void raw_close(struct block_source *src)
{
	struct raw_source *raw = container_of(src, struct raw_source, source);

	device_close(raw->owned);
	free(raw);
}

static const struct block_source_ops raw_ops = {
	.read = raw_read,
	.populated = raw_populated,
	.close = raw_close,
	.next_data = raw_next_data,
};

int source_from_device(struct block_source **out, const struct device *dev, struct error *err)
{
	struct raw_source *raw = calloc(1, sizeof(*raw));

	if (!raw)
		return error_no_memory(err);
	raw->source = (struct block_source){
		.ops = &raw_ops,
		.name = dev->path,
		.size_bytes = dev->size_bytes,
		.device = dev,
	};
	*out = &raw->source;
	return 0;
}

int source_open_raw(struct block_source **out, const char *path, struct error *err)
{
	struct device *dev;

	if (device_open(&dev, path, DEVICE_READ, err))
		return -1;
	if (source_from_device(out, dev, err)) {
		device_close(dev);
		return -1;
	}
	container_of(*out, struct raw_source, source)->owned = dev;
	return 0;
}
