/* Files in memory, and stored images with whatever gaps a test wants. */
#ifndef TESTS_UNIT_IMGSTORE_FIXTURE_H
#define TESTS_UNIT_IMGSTORE_FIXTURE_H

#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/image/apply/restore.h"
#include "lib/image/write/writer.h"
#include "tests/unit/unit.h"

struct memory_file {
	int fd;
	char path[32];
};

static inline struct memory_file file_at(int fd)
{
	struct memory_file file = { .fd = fd };

	assert_true(fd >= 0);
	snprintf(file.path, sizeof(file.path), "/proc/self/fd/%d", fd);
	return file;
}

static inline struct memory_file file_of(const void *bytes, size_t length_bytes)
{
	const struct memory_file file = file_at(memfd_create("file", MFD_CLOEXEC));
	struct error err;

	assert_ok(fd_write_at(file.fd, file.path, bytes, length_bytes, 0, &err));
	return file;
}

/* Stores what @feed yields, which has zeros for @gaps. */
static inline struct memory_file store_feed(struct chunk_feed *feed, const struct extent_set *gaps,
					    uint32_t frame_bytes, uint32_t nr_threads)
{
	const struct image_save_options options = { .level = 1, .nr_threads = nr_threads };
	const struct memory_file file = file_of("", 0);
	const struct outfile out = { .name = "image", .fd = file.fd };
	struct header header = { .size_bytes = feed->size_bytes,
				 .frame_bytes = frame_bytes,
				 .provenance = json_object_new_object(),
				 .gaps = *gaps };
	struct image_save_result result;
	struct error err;

	assert_ok(header_write(&header, out.fd, out.name, &err));
	assert_ok(writer_run_feed(&header, feed, NULL, &out, &options, &result, &err));
	assert_int_equal(result.file_bytes, lseek(file.fd, 0, SEEK_END));
	json_object_put(header.provenance);
	return file;
}

static inline struct memory_file store_bytes(const void *bytes, size_t length_bytes,
					     const struct extent_set *gaps, uint32_t frame_bytes)
{
	const struct memory_file raw = file_of(bytes, length_bytes);
	struct block_source *src;
	struct memory_file image;
	struct chunk_feed *feed;
	struct error err;

	assert_ok(source_open_raw(&src, raw.path, &err));
	assert_ok(feed_open_source(&feed, src, NULL, gaps, &err));
	image = store_feed(feed, gaps, frame_bytes, 3);
	source_close(src);
	close(raw.fd);
	return image;
}

#endif
