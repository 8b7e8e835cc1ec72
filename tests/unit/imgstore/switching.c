#include "tests/unit/imgstore/fixture.h"

#include "lib/base/rng.h"
#include "lib/image/apply/difference.h"

#define MOST_BYTES (5 * MIB)
#define NR_IMAGES 3

struct sample {
	struct memory_file file;
	struct image *image;
	uint8_t *bytes; /* as restored, with zeros for the gaps */
	size_t size_bytes;
};

static struct extent random_range(struct rng *rng, size_t size_bytes)
{
	const uint64_t start = rng_below(rng, size_bytes / 512) * 512;
	const uint64_t length = (1 + rng_below(rng, UINT64_C(1) << rng_below(rng, 12))) * 512;

	return (struct extent){ start, min_u64(start + length, round_down_to(size_bytes, 512)) };
}

/* A relative of @ancestor: of any size, raw or in frames of any size, with gaps of its own. */
static struct sample make_sample(struct rng *rng, const uint8_t *ancestor)
{
	const bool is_raw = rng_below(rng, 4) == 0;
	struct sample sample = { .bytes = malloc(MOST_BYTES), .size_bytes = MOST_BYTES };
	struct extent_set gaps = { 0 };
	struct error err;

	memcpy(sample.bytes, ancestor, MOST_BYTES);
	if (rng_below(rng, 2))
		sample.size_bytes = MIB + rng_below(rng, MOST_BYTES - MIB);
	for (uint32_t i = 0; i < 9; i++) {
		const struct extent range = random_range(rng, sample.size_bytes);

		if (i < 3)
			rng_fill(rng, sample.bytes + range.start_bytes, extent_bytes(&range));
		else
			memset(sample.bytes + range.start_bytes, 0, extent_bytes(&range));
		if (i >= 5 && !is_raw)
			assert_ok(extent_set_add(&gaps, range.start_bytes, extent_bytes(&range),
						 &err));
	}
	sample.file = is_raw ? file_of(sample.bytes, sample.size_bytes) :
			       store_bytes(sample.bytes, sample.size_bytes, &gaps,
					   4096U << (rng_below(rng, 4) * 3));
	assert_ok(image_open(&sample.image, sample.file.path, &err));
	extent_set_free(&gaps);
	return sample;
}

/* Fill must be that of a whole restore, since only the restorer knows it. */
static void assert_holds(const struct device *dev, const struct sample *sample,
			 const struct restore_options *options)
{
	uint8_t *actual = malloc(sample->size_bytes);
	struct extent_set differing = { 0 };
	struct error err;

	assert_ok(image_compare(sample->image, dev, NULL, options, &differing, &err));
	assert_int_equal(differing.count, 0);
	assert_ok(device_read(dev, actual, sample->size_bytes, 0, &err));
	extent_set_for_each(gap, image_gaps(sample->image))
		if (options->gaps != GAPS_ZERO)
			memset(actual + gap->start_bytes, 0, extent_bytes(gap));
	assert_true(memcmp(actual, sample->bytes, sample->size_bytes) == 0);
	free(actual);
}

static void switch_about(struct rng *rng, const struct sample *samples, const struct device *dev,
			 const struct restore_options *options)
{
	const struct sample *held = samples;
	struct restore_result result;
	struct error err;

	assert_ok(image_restore(held->image, dev, options, &result, &err));
	for (uint32_t step = 0; step < 4; step++) {
		const struct sample *next = &samples[rng_below(rng, NR_IMAGES)];
		const struct extent dirty = random_range(rng, held->size_bytes);
		struct extent_set ranges = { 0 };

		assert_ok(device_write(dev, held->bytes, extent_bytes(&dirty), dirty.start_bytes,
				       &err));
		assert_ok(
			step % 2 ?
				image_difference(held->image, next->image, options, &ranges, &err) :
				image_difference(next->image, held->image, options, &ranges, &err));
		assert_true(next != held || !ranges.count);
		assert_ok(extent_set_add(&ranges, dirty.start_bytes, extent_bytes(&dirty), &err));
		assert_ok(image_switch(next->image, dev, &ranges, options, &result, &err));
		assert_holds(dev, next, options);
		extent_set_free(&ranges);
		held = next;
	}
}

TEST(any_image_is_switched_to_any_other_exactly)
{
	uint8_t *ancestor = calloc(1, MOST_BYTES);
	struct error err;

	for (uint64_t seed = 0; seed < 18; seed++) {
		const struct restore_options options = { .gaps = (enum gap_policy)(seed % 3) };
		struct rng rng = rng_make(seed, 0);
		struct sample samples[NR_IMAGES];
		struct memory_file target;
		struct device *dev;

		rng_fill(&rng, ancestor, MOST_BYTES);
		target = file_of(ancestor, MOST_BYTES);
		memset(ancestor + 3 * MIB / 2, 0, 5 * MIB / 2);
		for (size_t i = 0; i < NR_IMAGES; i++)
			samples[i] = make_sample(&rng, ancestor);
		assert_ok(device_from_fd(&dev, target.fd, target.path, &err));
		switch_about(&rng, samples, dev, &options);
		device_close(dev);
		close(target.fd);
		for (size_t i = 0; i < NR_IMAGES; i++) {
			image_close(samples[i].image);
			close(samples[i].file.fd);
			free(samples[i].bytes);
		}
	}
	free(ancestor);
}

TEST(a_raw_images_digest_follows_its_bytes_and_not_its_holes)
{
	static const uint8_t bytes[64 * KIB] = { [5000] = 1 };
	const struct restore_options options = { 0 };
	struct memory_file files[] = { file_of(bytes, sizeof(bytes)), file_of(bytes, 8192),
				       file_of(bytes + 4096, sizeof(bytes) - 4096) };
	uint64_t digests[ARRAY_SIZE(files)];
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		struct image *image;

		assert_int_equal(ftruncate(files[i].fd, sizeof(bytes)), 0);
		assert_ok(image_open(&image, files[i].path, &err));
		assert_ok(image_digest(image, &options, &digests[i], &err));
		image_close(image);
		close(files[i].fd);
	}
	assert_true(digests[0] == digests[1] && digests[0] != digests[2]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_image_is_switched_to_any_other_exactly),
		cmocka_unit_test(a_raw_images_digest_follows_its_bytes_and_not_its_holes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
