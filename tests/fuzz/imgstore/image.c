/* Any file as an image: opened, verified in order, and read by its index. */
#include <xxhash.h>

#include "lib/base/bytes.h"
#include "lib/image/format/record.h"
#include "lib/image/apply/restore.h"
#include "tests/fuzz/fuzz.h"

/* An ordinary zstd file may expand 32,768 times, which only takes long. */
#define MAX_PLAIN_FILE_BYTES (4 * KIB)

/* Mends the checksums of the data frames that a chunk's record lists. */
static void mend_frames(const struct record *record, const uint8_t *end)
{
	const uint8_t *frame = record->bytes + record_bytes(record);

	for (size_t at = 8; at + 16 <= record->payload_bytes; at += 16) {
		uint8_t *entry = record->payload + at;
		const uint64_t stored = get_le32(entry + 4);
		const uint64_t length =
			stored ? stored : 10 + 4 * div_round_up(get_le32(entry), 128 * KIB);

		if (length > (uint64_t)(end - frame))
			return;
		if (stored)
			put_le64(entry + 8, XXH64(frame, stored, 0));
		frame += length;
	}
}

/* Without this, hardly a mutation would get past the first checksum. */
static void mend_checksums(uint8_t *bytes, size_t size)
{
	uint64_t header_checksum = 0;

	for (size_t at = 0; at + RECORD_OVERHEAD_BYTES <= size; at++) {
		struct record record = { .bytes = bytes + at,
					 .payload = bytes + at + RECORD_PREFIX_BYTES,
					 .payload_bytes = get_le32(bytes + at + 4) - 16 };
		char kind[RECORD_KIND_BYTES];

		if (get_le32(record.bytes) != RECORD_MAGIC || record_bytes(&record) > size - at)
			continue;
		if (record_is(record.bytes, RECORD_CHUNK))
			mend_frames(&record, bytes + size);
		memcpy(kind, record.bytes + RECORD_KIND_AT, sizeof(kind));
		record_seal(&record, kind, (struct record_place){ header_checksum, at });
		if (!at)
			header_checksum = record.checksum;
	}
}

static void read_by_index(struct block_source *src)
{
	const size_t length = min_u64(src->size_bytes, 9000);
	struct extent_set populated = { 0 };
	struct error err;
	uint8_t buf[9000];

	for (uint64_t quarter = 5; quarter--;)
		source_read(src, buf, length, (src->size_bytes - length) / 4 * quarter, &err);
	source_populated(src, &populated, &err);
	extent_set_free(&populated);
}

/* Whatever restores without complaint must then compare equal. */
static void restore_some(struct image *image, enum gap_policy gaps)
{
	const uint64_t size_bytes = image_facts(image)->size_bytes;
	const struct restore_options options = { .gaps = gaps, .nr_threads = 1 };
	const struct fuzz_file target = fuzz_file_of((const uint8_t *)"", 0);
	struct extent_set ranges = { 0 }, differing = { 0 };
	struct restore_result result;
	struct device *dev = NULL;
	struct error err;

	if (device_from_fd(&dev, target.fd, "target", &err) ||
	    device_resize(dev, size_bytes, &err) ||
	    extent_set_add(&ranges, 0, min_u64(size_bytes, 100 * KIB), &err) ||
	    extent_set_add(&ranges, size_bytes / 2, min_u64(size_bytes / 2, 5000), &err))
		abort();
	if (image_restore_ranges(image, dev, &ranges, &options, &result, &err) == 0 &&
	    (image_compare(image, dev, &ranges, &options, &differing, &err) || differing.count))
		abort();
	extent_set_free(&ranges);
	device_close(dev);
	close(target.fd);
}

static void exercise(int fd, size_t size)
{
	const struct restore_options options = { .nr_threads = 1 };
	struct image *image;
	struct error err;
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	if (image_open_stream(&image, path, &err) == 0) {
		if (image_source(image)) {
			read_by_index(image_source(image));
			restore_some(image, (enum gap_policy)(size % 3));
		}
		if (image_facts(image)->kind != IMAGE_PLAIN_ZSTD || size <= MAX_PLAIN_FILE_BYTES)
			image_verify(image, &options, &err);
		image_close(image);
	}
	close(fd);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t *bytes = malloc(size + 1);
	int ends[2];

	if (!bytes)
		abort();
	memcpy(bytes, data, size);
	mend_checksums(bytes, size);
	exercise(fuzz_file_of(bytes, size).fd, size);
	/* As much as any pipe holds without a reader. */
	if (size <= 4 * KIB && pipe(ends) == 0) {
		if (write(ends[1], bytes, size) != (ssize_t)size)
			abort();
		close(ends[1]);
		exercise(ends[0], size);
	}
	free(bytes);
	return 0;
}
