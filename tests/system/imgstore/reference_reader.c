/*
 * reference_reader RAW < IMAGE: checks a stored image, writes the device to the file RAW, and lists
 * the gaps. It follows docs/image-format.md and uses nothing of lib/, to prove that page complete.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>
#include <zstd.h>

#define MAX_CHUNKS (1 << 18) /* more would need a stride above 1 */
#define MAX_FRAME (2 << 20)

#define require(condition)                                                     \
	do {                                                                   \
		if (!(condition)) {                                            \
			fprintf(stderr, "reference_reader: %s\n", #condition); \
			_exit(1);                                              \
		}                                                              \
	} while (0)

struct reader {
	FILE *raw;
	uint64_t file_offset, header_checksum, checksum, digest;
	uint64_t frame_size, device_size, device_offset, data_bytes;
	uint64_t nr_gaps, nr_chunks;
	uint64_t gaps[1 << 21][2], index[MAX_CHUNKS][2];
	uint8_t record[33 << 20], stored[2 * MAX_FRAME], content[MAX_FRAME];
};

static uint64_t number(const void *at, size_t width)
{
	uint64_t value = 0;

	while (width--)
		value = value << 8 | ((const uint8_t *)at)[width];
	return value;
}

static void take(struct reader *r, uint8_t *buf, uint64_t length)
{
	require(fread(buf, 1, length, stdin) == length);
	r->file_offset += length;
}

/* Returns the length of the payload, which is at r->record + 16. */
static uint64_t read_record(struct reader *r, const char *kind)
{
	const uint64_t seed = r->header_checksum + r->file_offset;
	uint64_t n;

	take(r, r->record, 16);
	n = number(r->record + 4, 4) - 16;
	require(number(r->record, 4) == 0x184D2A5A && memcmp(r->record + 8, kind, 8) == 0);
	require(n <= sizeof(r->record) - 24);
	take(r, r->record + 16, n + 8);
	r->checksum = number(r->record + 16 + n, 8);
	require(r->checksum == XXH64(r->record, 16 + n, seed));
	return n;
}

static void read_header_and_gaps(struct reader *r)
{
	const uint8_t *payload = r->record + 16;
	uint64_t n, end = 0;

	require(read_record(r, "AGEKITHD") > 20 && payload[20] == '{');
	require(number(payload, 4) == 1 || number(payload, 4) == 2);
	r->header_checksum = r->checksum;
	r->frame_size = number(payload + 4, 4);
	r->device_size = number(payload + 8, 8);
	r->nr_gaps = number(payload + 16, 4);
	require(r->frame_size >= 4096 && MAX_FRAME % r->frame_size == 0);
	n = read_record(r, "AGEKITGP");
	r->digest = r->checksum;
	require(ZSTD_decompress(r->gaps, sizeof(r->gaps), payload, n) == 16 * r->nr_gaps);
	for (uint64_t i = 0; i < r->nr_gaps; i++) {
		r->gaps[i][0] = end + number(&r->gaps[i][0], 8);
		r->gaps[i][1] = end = r->gaps[i][0] + number(&r->gaps[i][1], 8);
		require(r->gaps[i][0] % 512 == 0 && end % 512 == 0 && end <= r->device_size);
		printf("%" PRIu64 " %" PRIu64 "\n", r->gaps[i][0], end - r->gaps[i][0]);
	}
}

static void read_zero_frame(struct reader *r, uint64_t c)
{
	take(r, r->stored, 10);
	require(memcmp(r->stored, "\x28\xB5\x2F\xFD\x80\x38", 6) == 0);
	require(number(r->stored + 6, 4) == c);
	for (; c > 131072; c -= 131072) {
		take(r, r->stored, 4);
		require(memcmp(r->stored, "\x02\x00\x10\x00", 4) == 0);
	}
	take(r, r->stored, 4);
	require(number(r->stored, 4) == 8 * c + 3);
}

static void read_data_frame(struct reader *r, uint64_t c, uint64_t stored, uint64_t checksum)
{
	const uint64_t start = r->device_offset;

	require(c <= r->frame_size && stored <= c + c / 128 + 128);
	take(r, r->stored, stored);
	require(XXH64(r->stored, stored, 0) == checksum);
	require(ZSTD_decompress(r->content, c, r->stored, stored) == c);
	require(pwrite(fileno(r->raw), r->content, c, (off_t)start) == (ssize_t)c);
	r->data_bytes += c;
	for (uint64_t i = 0; i < r->nr_gaps; i++)
		for (uint64_t at = r->gaps[i][0] > start ? r->gaps[i][0] : start;
		     at < r->gaps[i][1] && at < start + c; at++, r->data_bytes--)
			require(r->content[at - start] == 0);
}

static void read_chunk(struct reader *r)
{
	const uint64_t start = r->device_offset;
	const uint8_t *payload = r->record + 16;
	uint64_t n;

	require(r->nr_chunks < MAX_CHUNKS);
	r->index[r->nr_chunks][0] = start;
	r->index[r->nr_chunks++][1] = r->file_offset;
	n = read_record(r, "AGEKITCH");
	require(n >= 8 + 16 && n % 16 == 8 && number(payload, 8) == start);
	r->digest = XXH64(payload + n, 8, r->digest);
	for (const uint8_t *entry = payload + 8; entry < payload + n; entry += 16) {
		const uint64_t c = number(entry, 4), stored = number(entry + 4, 4);

		if (stored)
			read_data_frame(r, c, stored, number(entry + 8, 8));
		else
			read_zero_frame(r, c);
		r->device_offset += c;
		require(r->device_offset % r->frame_size == 0 ||
			r->device_offset == r->device_size);
	}
	require(r->device_offset % MAX_FRAME == 0 || r->device_offset == r->device_size);
	require(r->device_offset - start <= (n == 8 + 16 ? 1 << 30 : MAX_FRAME));
}

static void read_index_and_end(struct reader *r)
{
	const uint64_t index_offset = r->file_offset;
	const uint8_t *payload = r->record + 16;

	require(read_record(r, "AGEKITIX") == 16 * r->nr_chunks);
	for (uint64_t i = 0; i < 2 * r->nr_chunks; i++)
		require(number(payload + 8 * i, 8) == r->index[i / 2][i % 2]);
	require(read_record(r, "AGEKITEN") == 24 && number(payload, 8) == index_offset);
	require(number(payload + 8, 8) == r->data_bytes && number(payload + 16, 8) == r->digest);
	require(getchar() == EOF);
}

int main(int argc, char **argv)
{
	struct reader *r = calloc(1, sizeof(*r));

	require(argc == 2 && r);
	r->raw = fopen(argv[1], "w");
	require(r->raw);
	read_header_and_gaps(r);
	while (r->device_offset < r->device_size)
		read_chunk(r);
	require(r->device_offset == r->device_size);
	read_index_and_end(r);
	require(ftruncate(fileno(r->raw), (off_t)r->device_size) == 0 && fclose(r->raw) == 0);
	free(r);
	return 0;
}
