#include "tests/unit/imgstore/fixture.h"

#include "lib/base/rng.h"
#include "lib/image/lineage.h"
#include "lib/text/jsonio.h"

#define MOST_BYTES (9 * MIB)

/* The sizes and gaps of two generations, and what the device holds after the second's command. */
struct family {
	uint8_t *bytes;
	size_t old_bytes, new_bytes;
	uint32_t frame_bytes;
	struct extent_set old_gaps, new_gaps, dirty;
};

static void add_ranges(struct extent_set *set, struct rng *rng, size_t size_bytes, uint32_t count)
{
	struct error err;

	while (count--) {
		const uint64_t start = rng_below(rng, size_bytes / 512) * 512;
		const uint64_t length =
			(1 + rng_below(rng, UINT64_C(1) << rng_below(rng, 14))) * 512;

		assert_ok(extent_set_add(
			set, start, min_u64(length, round_down_to(size_bytes, 512) - start), &err));
	}
}

static void scribble(uint8_t *bytes, struct rng *rng, const struct extent_set *ranges)
{
	extent_set_for_each(e, ranges)
		memset(bytes + e->start_bytes, (int)rng_below(rng, 4), extent_bytes(e));
}

static struct memory_file make_parent(struct family *family, struct rng *rng)
{
	struct extent_set data = { 0 };

	add_ranges(&data, rng, family->old_bytes, 25);
	scribble(family->bytes, rng, &data);
	extent_set_free(&data);
	family->bytes[family->old_bytes - 1] = 1;
	add_ranges(&family->old_gaps, rng, family->old_bytes, 6);
	return store_bytes(family->bytes, family->old_bytes, &family->old_gaps,
			   family->frame_bytes);
}

/* Ranges are freed and allocated with no regard to what is written. */
static void run_command(struct family *family, struct rng *rng)
{
	struct extent_set allocated = { 0 };
	struct error err;

	scribble(family->bytes, rng, &family->old_gaps);
	memset(family->bytes + family->old_bytes, 7, MOST_BYTES - family->old_bytes);
	add_ranges(&family->dirty, rng, family->old_bytes, 3);
	scribble(family->bytes, rng, &family->dirty);
	add_ranges(&allocated, rng, family->old_bytes, 6);
	assert_ok(extent_set_subtract(&family->new_gaps, &family->old_gaps, &allocated, &err));
	assert_ok(extent_set_clip(&family->new_gaps, &family->new_gaps,
				  round_down_to(family->new_bytes, 512), &err));
	add_ranges(&family->new_gaps, rng, family->new_bytes, 3);
	extent_set_free(&allocated);
}

static uint64_t digest_of(struct memory_file file)
{
	struct image *image;
	struct error err;
	uint64_t digest;

	assert_ok(image_open(&image, file.path, &err));
	assert_ok(image_verify(image, &(struct restore_options){ .nr_threads = 1 }, &err));
	digest = image_facts(image)->digest;
	image_close(image);
	close(file.fd);
	return digest;
}

static struct memory_file derive(const struct family *family, struct derivation *derivation,
				 uint64_t *copied_bytes)
{
	const struct image_save_options options = { .level = 1, .derivation = derivation };
	const struct memory_file raw = file_of(family->bytes, family->new_bytes);
	const struct memory_file file = file_of("", 0);
	const struct outfile out = { .name = "image", .fd = file.fd };
	struct header header = { .size_bytes = family->new_bytes,
				 .frame_bytes = family->frame_bytes,
				 .provenance = json_object_new_object(),
				 .gaps = family->new_gaps };
	struct image_save_result result;
	struct block_source *src;
	struct error err;

	assert_ok(source_open_raw(&src, raw.path, &err));
	assert_ok(header_write(&header, out.fd, out.name, &err));
	assert_ok(writer_run(&header, src, &family->new_gaps, &out, &options, &result, &err));
	*copied_bytes += result.copied_bytes;
	json_object_put(header.provenance);
	source_close(src);
	close(raw.fd);
	return file;
}

TEST(an_image_made_of_copied_frames_is_the_one_that_saving_everything_gives)
{
	uint64_t copied_bytes = 0;
	struct error err;

	for (uint64_t seed = 0; seed < 30; seed++) {
		struct rng rng = rng_make(seed, 0);
		struct family family = { .bytes = calloc(1, MOST_BYTES),
					 .old_bytes = MIB + rng_below(&rng, MOST_BYTES - MIB),
					 .new_bytes = MIB + rng_below(&rng, MOST_BYTES - MIB),
					 .frame_bytes = 4096U << (rng_below(&rng, 4) * 3) };
		struct derivation derivation = { .dirty = &family.dirty };
		const struct memory_file parent_file = make_parent(&family, &rng);
		struct image *parent;

		if (seed % 3)
			family.new_bytes = family.old_bytes;
		assert_ok(image_open(&parent, parent_file.path, &err));
		derivation.parent = parent;
		run_command(&family, &rng);
		assert_int_equal(digest_of(derive(&family, &derivation, &copied_bytes)),
				 digest_of(store_bytes(family.bytes, family.new_bytes,
						       &family.new_gaps, family.frame_bytes)));
		image_close(parent);
		close(parent_file.fd);
		extent_set_free(&derivation.unsettled);
		extent_set_free(&family.old_gaps);
		extent_set_free(&family.new_gaps);
		extent_set_free(&family.dirty);
		free(family.bytes);
	}
	assert_true(copied_bytes > 0);
}

/* Control characters take six bytes each in JSON. */
TEST(no_command_and_no_number_of_generations_overflows_the_provenance)
{
	enum {
		NR_GENERATIONS = 40
	};
	const struct memory_file raw = file_of("data", 4);
	struct memory_file file = raw;
	char command[3 * LINEAGE_MAX_COMMAND_BYTES] = "";
	struct block_source *src;
	struct error err;

	assert_ok(source_open_raw(&src, raw.path, &err));
	for (uint64_t generation = 0; generation < NR_GENERATIONS; generation++) {
		const struct descent descent = { generation, command, command, command };
		const struct memory_file child = file_of("", 0);
		struct outfile out = { .name = "image", .fd = child.fd };
		struct image_save_options options = { .nr_threads = 1 };
		struct image_save_result result;
		struct image *parent;

		memset(command, generation % 10 ? 'x' : '\1', sizeof(command) - 1);
		assert_ok(image_open(&parent, file.path, &err));
		assert_ok(lineage_choose(&options, parent, &(struct probe){ 0 }, &descent, &err));
		assert_int_equal(json_length(json_member(options.provenance, "chain")) +
					 json_object_get_uint64(
						 json_member(options.provenance, "chain_omitted")),
				 generation + 1);
		assert_ok(image_save(src, &out, &options, &result, &err));
		json_object_put(options.provenance);
		image_close(parent);
		close(file.fd);
		file = child;
	}
	close(file.fd);
	source_close(src);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			an_image_made_of_copied_frames_is_the_one_that_saving_everything_gives),
		cmocka_unit_test(no_command_and_no_number_of_generations_overflows_the_provenance),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
