/* Every way to damage a small image is caught, in a file and in a pipe. */
#include "lib/base/bytes.h"
#include "lib/image/format/frame_list.h"
#include "tests/unit/imgstore/fixture.h"

#define DEVICE_BYTES (3 * CHUNK_BYTES + 5000)
#define MAX_IMAGE_BYTES 2048

struct sample {
	uint8_t bytes[MAX_IMAGE_BYTES];
	size_t length_bytes;
};

/* It has all the parts: a gap, data and zero frames, a chunk of zeros and a short last chunk. */
static struct sample make_sample(char letter)
{
	struct extent gap = { 8 * KIB, 3 * MIB };
	const struct extent_set gaps = { &gap, 1, 1 };
	char *device = calloc(1, DEVICE_BYTES);
	struct memory_file file;
	struct sample sample;
	struct error err;

	if (!device)
		fail_test("out of memory");
	memset(device, letter, 6000);
	device[2 * CHUNK_BYTES] = device[DEVICE_BYTES - 1] = 'z';
	file = store_bytes(device, DEVICE_BYTES, &gaps, MIN_FRAME_BYTES);
	sample.length_bytes = (size_t)lseek(file.fd, 0, SEEK_END);
	assert_int_in_range(sample.length_bytes, 1, MAX_IMAGE_BYTES / 2);
	assert_ok(fd_read_at(file.fd, "image", sample.bytes, sample.length_bytes, 0, &err));
	close(file.fd);
	free(device);
	return sample;
}

static struct memory_file pipe_of(const struct sample *sample)
{
	struct error err;
	int ends[2];

	assert_int_equal(pipe(ends), 0);
	assert_ok(fd_write(ends[1], "pipe", sample->bytes, sample->length_bytes, &err));
	close(ends[1]);
	return file_at(ends[0]);
}

static int verify(const struct sample *sample, bool piped, struct error *err)
{
	const struct memory_file file =
		piped ? pipe_of(sample) : file_of(sample->bytes, sample->length_bytes);
	const struct restore_options options = { .nr_threads = 1 };
	struct image *image = NULL;
	int ret = image_open_stream(&image, file.path, err);

	if (!ret)
		ret = image_verify(image, &options, err);
	image_close(image);
	close(file.fd);
	return ret;
}

static void assert_refused(const struct sample *sample, const char *cause)
{
	struct error err;

	assert_fails_with(verify(sample, false, &err), cause);
	assert_fails_with(verify(sample, true, &err), cause);
}

/* The offset of record number @n. */
static size_t record_at(const struct sample *sample, int n)
{
	for (size_t at = 0; at + RECORD_PREFIX_BYTES <= sample->length_bytes; at++)
		if (get_le32(sample->bytes + at) == RECORD_MAGIC && n-- == 0)
			return at;
	fail_test("too few records");
}

enum {
	HEADER,
	GAPS,
	FIRST_CHUNK,
	ZERO_CHUNK,
	THIRD_CHUNK,
	LAST_CHUNK,
	INDEX,
	END
};

/* Changes 32 bits of a payload as a forger would, with a checksum to match. */
static struct sample forge(int n, size_t field_at, uint32_t value)
{
	struct sample sample = make_sample('a');
	const size_t at = record_at(&sample, n);
	const uint64_t header_checksum = get_le64(sample.bytes + record_at(&sample, GAPS) - 8);
	struct record record = { .bytes = sample.bytes + at,
				 .payload = sample.bytes + at + RECORD_PREFIX_BYTES,
				 .payload_bytes = get_le32(sample.bytes + at + 4) - 16 };
	char kind[RECORD_KIND_BYTES];

	memcpy(kind, record.bytes + RECORD_KIND_AT, sizeof(kind));
	put_le32(record.payload + field_at, value);
	record_seal(&record, kind, (struct record_place){ at ? header_checksum : 0, at });
	return sample;
}

TEST(the_sample_is_intact)
{
	const struct sample sample = make_sample('a');
	struct error err;

	assert_ok(verify(&sample, false, &err));
	assert_ok(verify(&sample, true, &err));
}

/* Through a file and a pipe in turn: a bit of each byte or, with AGEKIT_EVERY_BIT set, all. */
TEST(any_flipped_bit_is_caught)
{
	const size_t step = getenv("AGEKIT_EVERY_BIT") ? 1 : 7;
	struct sample sample = make_sample('a');
	struct error err;

	for (size_t bit = 0; bit < 8 * sample.length_bytes; bit += step) {
		sample.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
		if (verify(&sample, bit % 2, &err) == 0)
			fail_test("bit %zu went unnoticed", bit);
		assert_true(strstr(err.text, "damaged") || strstr(err.text, "cut short"));
		sample.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
	}
}

TEST(any_truncation_is_caught)
{
	struct sample sample = make_sample('a');

	while (--sample.length_bytes >= sizeof(uint32_t))
		assert_refused(&sample, "cut short");
}

TEST(anything_appended_is_caught)
{
	struct sample sample = make_sample('a'), twice = sample;

	sample.bytes[sample.length_bytes++] = 0;
	assert_refused(&sample, "damaged");
	memcpy(twice.bytes + twice.length_bytes, twice.bytes, twice.length_bytes);
	twice.length_bytes *= 2;
	assert_refused(&twice, "damaged");
}

TEST(chunks_that_changed_places_are_caught)
{
	const struct sample sample = make_sample('a');
	const size_t a = record_at(&sample, ZERO_CHUNK), b = record_at(&sample, THIRD_CHUNK);
	const size_t end = record_at(&sample, LAST_CHUNK);
	struct sample swapped = sample;

	memcpy(swapped.bytes + a, sample.bytes + b, end - b);
	memcpy(swapped.bytes + a + end - b, sample.bytes + a, b - a);
	assert_refused(&swapped, "fails its checksum");
}

TEST(halves_of_two_images_with_one_header_are_caught)
{
	const struct sample other = make_sample('b');
	struct sample sample = make_sample('a');

	assert_int_equal(sample.length_bytes, other.length_bytes);
	memcpy(sample.bytes, other.bytes, record_at(&other, ZERO_CHUNK));
	assert_refused(&sample, "does not describe its chunks");
}

TEST(an_image_that_lost_its_start_is_not_taken_for_a_raw_one)
{
	struct sample sample = make_sample('a');

	memset(sample.bytes, 0, 512);
	assert_refused(&sample, "header is broken");
}

TEST(forged_fields_are_refused)
{
	static const struct {
		int record;
		uint32_t field_at, value;
		const char *cause;
	} forgeries[] = {
		{ HEADER, 0, 3, "format version 3" },
		{ HEADER, 4, 0, "frame size is beyond" },
		{ HEADER, 4, 4 * MIB, "frame size is beyond" },
		{ HEADER, 8, 0, "size is beyond" },
		{ HEADER, 12, UINT32_MAX, "size is beyond" },
		{ HEADER, 16, UINT32_MAX, "gaps is beyond" },
		{ HEADER, 18, 0x5d5b0000, "not a JSON object" },
		{ GAPS, 0, 0, "table of gaps" },
		{ FIRST_CHUNK, 0, CHUNK_BYTES, "list of frames" },
		{ FIRST_CHUNK, 8, GIB, "list of frames" },
		{ FIRST_CHUNK, 12, UINT32_MAX, "list of frames" },
		{ ZERO_CHUNK, 8, GIB, "list of frames" },
		{ ZERO_CHUNK, 8, 0, "list of frames" },
		{ INDEX, 16, 0, "damaged" },
		{ END, 0, UINT32_MAX, "damaged" },
		{ END, 8, 1, "does not describe" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(forgeries); i++) {
		const struct sample sample =
			forge(forgeries[i].record, forgeries[i].field_at, forgeries[i].value);

		assert_refused(&sample, forgeries[i].cause);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_sample_is_intact),
		cmocka_unit_test(any_flipped_bit_is_caught),
		cmocka_unit_test(any_truncation_is_caught),
		cmocka_unit_test(anything_appended_is_caught),
		cmocka_unit_test(chunks_that_changed_places_are_caught),
		cmocka_unit_test(halves_of_two_images_with_one_header_are_caught),
		cmocka_unit_test(an_image_that_lost_its_start_is_not_taken_for_a_raw_one),
		cmocka_unit_test(forged_fields_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
