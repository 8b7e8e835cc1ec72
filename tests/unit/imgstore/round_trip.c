/* Random images, ranges and gap policies, against a model that works byte by byte. */
#include "lib/base/bytes.h"
#include "lib/base/rng.h"
#include "lib/image/format/trailer.h"
#include "tests/unit/imgstore/fixture.h"

#define ROUNDS 12
#define MAX_SIZE_BYTES (9 * MIB)

struct round {
	struct rng rng;
	size_t size_bytes;
	struct extent_set gaps;
	uint8_t *device; /* as zstd -dc would give it */
	uint8_t *old, *found;
	struct memory_file file, target;
	struct image *image;
	struct device *dev;
};

/* Lengths of every order of magnitude. */
static void choose_ranges(struct round *round, uint64_t unit_bytes, struct extent_set *set)
{
	struct error err;

	for (uint64_t n = 1 + rng_below(&round->rng, 12); n; n--) {
		const uint64_t start = rng_below(&round->rng, round->size_bytes);
		const uint64_t length = rng_below(&round->rng, 2U << rng_below(&round->rng, 22));

		assert_ok(extent_set_add(set, start, min_u64(length + 1, round->size_bytes - start),
					 &err));
	}
	extent_set_narrow(set, unit_bytes);
}

static void start_round(struct round *round, uint64_t seed)
{
	struct extent_set data = { 0 };
	struct error err;

	*round = (struct round){ .rng = rng_make(seed, 0) };
	round->size_bytes = 1 + rng_below(&round->rng, seed % 4 ? MAX_SIZE_BYTES : 20 * KIB);
	round->device = calloc(3, round->size_bytes);
	if (!round->device)
		fail_test("out of memory");
	round->old = round->device + round->size_bytes;
	round->found = round->old + round->size_bytes;
	choose_ranges(round, 1, &data);
	choose_ranges(round, GAP_UNIT_BYTES, &round->gaps);
	extent_set_for_each(e, &data)
		rng_fill(&round->rng, round->device + e->start_bytes, extent_bytes(e));
	extent_set_free(&data);
	round->file = store_bytes(round->device, round->size_bytes, &round->gaps,
				  (uint32_t)MIN_FRAME_BYTES << rng_below(&round->rng, 10));
	extent_set_for_each(e, &round->gaps)
		memset(round->device + e->start_bytes, 0, extent_bytes(e));
	rng_fill(&round->rng, round->old, round->size_bytes);
	round->target = file_of(round->old, round->size_bytes);
	assert_ok(image_open(&round->image, round->file.path, &err));
	assert_ok(device_from_fd(&round->dev, round->target.fd, "target", &err));
}

static void end_round(struct round *round)
{
	device_close(round->dev);
	image_close(round->image);
	close(round->file.fd);
	close(round->target.fd);
	extent_set_free(&round->gaps);
	free(round->device);
}

static void read_target(struct round *round)
{
	struct error err;

	assert_ok(device_read(round->dev, round->found, round->size_bytes, 0, &err));
}

static void assert_same(const uint8_t *a, const uint8_t *b, const struct extent_set *ranges)
{
	extent_set_for_each(e, ranges)
		assert_true(memcmp(a + e->start_bytes, b + e->start_bytes, extent_bytes(e)) == 0);
}

static uint64_t differing_bytes(struct round *round, const struct extent_set *ranges,
				const struct restore_options *options)
{
	struct extent_set differing = { 0 };
	struct error err;
	uint64_t bytes;

	assert_ok(image_compare(round->image, round->dev, ranges, options, &differing, &err));
	bytes = extent_set_bytes(&differing);
	extent_set_free(&differing);
	return bytes;
}

TEST(a_restore_gives_all_that_was_kept)
{
	for (uint64_t seed = 0; seed < ROUNDS; seed++) {
		const struct restore_options options = { .gaps = (enum gap_policy)(seed % 3) };
		struct extent_set kept = { 0 };
		struct restore_result result;
		struct round round;
		struct error err;

		start_round(&round, seed);
		assert_ok(image_restore(round.image, round.dev, &options, &result, &err));
		read_target(&round);
		assert_ok(extent_set_invert(&kept, &round.gaps, round.size_bytes, &err));
		assert_same(round.found, round.device, &kept);
		if (options.gaps == GAPS_ZERO)
			assert_same(round.found, round.device, &round.gaps);
		if (options.gaps != GAPS_SKIP)
			assert_int_equal(result.written_bytes + result.zeroed_bytes,
					 round.size_bytes);
		assert_int_equal(differing_bytes(&round, NULL, &options), 0);
		extent_set_free(&kept);
		end_round(&round);
	}
}

TEST(ranges_come_out_as_in_a_whole_restore_and_nothing_else_changes)
{
	for (uint64_t seed = 100; seed < 100 + ROUNDS; seed++) {
		const struct restore_options options = { .gaps = (enum gap_policy)(seed % 3) };
		struct extent_set ranges = { 0 }, changed = { 0 }, untouched = { 0 };
		const struct extent_set none = { 0 };
		struct restore_result result;
		struct round round;
		struct error err;

		start_round(&round, seed);
		choose_ranges(&round, 1, &ranges);
		assert_ok(extent_set_subtract(
			&changed, &ranges, options.gaps == GAPS_SKIP ? &round.gaps : &none, &err));
		assert_ok(extent_set_invert(&untouched, &changed, round.size_bytes, &err));
		assert_ok(image_restore_ranges(round.image, round.dev, &ranges, &options, &result,
					       &err));
		assert_int_equal(result.written_bytes + result.zeroed_bytes,
				 extent_set_bytes(&changed));
		assert_int_equal(differing_bytes(&round, &ranges, &options), 0);
		read_target(&round);
		assert_same(round.found, round.old, &untouched);

		memcpy(round.old, round.found, round.size_bytes);
		assert_ok(image_restore(round.image, round.dev, &options, &result, &err));
		read_target(&round);
		assert_same(round.found, round.old, &changed);
		extent_set_free(&ranges);
		extent_set_free(&changed);
		extent_set_free(&untouched);
		end_round(&round);
	}
}

TEST(compare_finds_exactly_the_blocks_that_were_changed)
{
	for (uint64_t seed = 200; seed < 200 + ROUNDS; seed++) {
		const struct restore_options options = { 0 };
		struct extent_set changed = { 0 }, differing = { 0 };
		struct restore_result result;
		struct round round;
		struct error err;

		start_round(&round, seed);
		assert_ok(image_restore(round.image, round.dev, &options, &result, &err));
		for (int i = 0; i < 20; i++) {
			const uint64_t at = rng_below(&round.rng, round.size_bytes);
			const uint8_t flipped = round.device[at] ^ 1;

			/* A hole where there should be data is a difference too. */
			if (round.device[at] && i % 2)
				assert_ok(device_zero(
					round.dev, round_down_to(at, 4 * KIB),
					min_u64(4 * KIB,
						round.size_bytes - round_down_to(at, 4 * KIB)),
					&err));
			else
				assert_ok(device_write(round.dev, &flipped, 1, at, &err));
			assert_ok(extent_set_add(&changed, at, 1, &err));
		}
		extent_set_widen(&changed, 4 * KIB);
		assert_ok(extent_set_clip(&changed, &changed, round.size_bytes, &err));
		assert_ok(image_compare(round.image, round.dev, NULL, &options, &differing, &err));
		assert_int_equal(differing.count, changed.count);
		assert_memory_equal(differing.extents, changed.extents,
				    changed.count * sizeof(struct extent));
		extent_set_free(&changed);
		extent_set_free(&differing);
		end_round(&round);
	}
}

TEST(the_source_reads_any_range)
{
	for (uint64_t seed = 300; seed < 300 + ROUNDS; seed++) {
		struct extent_set ranges = { 0 }, zeros = { 0 };
		struct block_source *src;
		struct round round;
		struct error err;

		start_round(&round, seed);
		src = image_source(round.image);
		choose_ranges(&round, 1, &ranges);
		/* Backwards, and twice: from the file and from the cache. */
		for (size_t i = 2 * ranges.count; i--;) {
			const struct extent *e = &ranges.extents[i % ranges.count];

			assert_ok(source_read(src, round.found, extent_bytes(e), e->start_bytes,
					      &err));
			assert_true(memcmp(round.found, round.device + e->start_bytes,
					   extent_bytes(e)) == 0);
		}
		assert_ok(source_populated(src, &zeros, &err));
		assert_ok(extent_set_invert(&zeros, &zeros, round.size_bytes, &err));
		extent_set_for_each(e, &zeros)
			assert_true(is_all_zero(round.device + e->start_bytes, extent_bytes(e)));
		extent_set_free(&ranges);
		extent_set_free(&zeros);
		end_round(&round);
	}
}

/* A device in which every chunk starts with its own number, counting from 1. */
struct numbered_feed {
	struct chunk_feed feed;
	uint64_t nr_taken;
};

static int take_numbered(struct chunk_feed *feed, uint32_t worker, struct chunk *chunk,
			 struct error *err)
{
	struct numbered_feed *self = container_of(feed, struct numbered_feed, feed);
	const uint64_t start = self->nr_taken++ * CHUNK_BYTES;

	(void)worker;
	if (start == feed->size_bytes)
		return 0;
	chunk->span = (struct extent){ start, start + CHUNK_BYTES };
	put_le64(chunk->buffer, self->nr_taken);
	return extent_set_add(&chunk->data, start, sizeof(uint64_t), err) ? -1 : 1;
}

static void close_numbered(struct chunk_feed *feed)
{
	(void)feed;
}

TEST(chunks_that_the_index_has_no_room_for_are_found)
{
	static const struct chunk_feed_ops ops = { .take = take_numbered, .close = close_numbered };
	const uint64_t nr_chunks = INDEX_MAX_ENTRIES + 3;
	const uint64_t probes[] = { nr_chunks - 1, nr_chunks - 2, 1, 0, 2, 3, nr_chunks / 2 };
	const struct restore_options options = { .nr_threads = 1 };
	struct numbered_feed numbered = { .feed = { &ops, nr_chunks * CHUNK_BYTES } };
	const struct memory_file file =
		store_feed(&numbered.feed, &(struct extent_set){ 0 }, MIN_FRAME_BYTES, 1);
	struct image *image;
	struct error err;

	assert_ok(image_open(&image, file.path, &err));
	for (size_t i = 0; i < ARRAY_SIZE(probes); i++) {
		uint8_t number[8];

		assert_ok(source_read(image_source(image), number, sizeof(number),
				      probes[i] * CHUNK_BYTES, &err));
		assert_int_equal(get_le64(number), probes[i] + 1);
	}
	assert_ok(image_verify(image, &options, &err));
	image_close(image);
	close(file.fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_restore_gives_all_that_was_kept),
		cmocka_unit_test(ranges_come_out_as_in_a_whole_restore_and_nothing_else_changes),
		cmocka_unit_test(compare_finds_exactly_the_blocks_that_were_changed),
		cmocka_unit_test(the_source_reads_any_range),
		cmocka_unit_test(chunks_that_the_index_has_no_room_for_are_found),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
