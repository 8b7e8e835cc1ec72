#include "tests/unit/unit.h"

#include <sys/sysmacros.h>

#include "lib/base/rng.h"
#include "lib/text/jsonio.h"
#include "rollback/dirty/recording.h"

static struct recording random_recording(uint64_t seed, size_t nr_ranges)
{
	struct recording recording = { .tracer = "tracefs",
				       .landmarks = { 2, { 7, UINT32_MAX } },
				       .device = { .path = "/dev/\"odd\"",
						   .devno = makedev(259, 70000),
						   .size_bytes = 64 * TIB } };
	struct rng rng = rng_make(seed, 0);
	struct error err;

	for (size_t i = 0; i < nr_ranges; i++)
		assert_ok(extent_set_add(&recording.dirty.ranges,
					 extent_set_end(&recording.dirty.ranges) + 1 +
						 rng_below(&rng, 100 * MIB),
					 1 + rng_below(&rng, MIB), &err));
	return recording;
}

/* The caller frees *@text. */
static void write_text(const struct recording *recording, char **text)
{
	size_t length;
	FILE *stream = open_memstream(text, &length);

	recording_write(recording, stream);
	assert_int_equal(fclose(stream), 0);
}

static int read_text(struct recording *recording, const char *text, struct error *err)
{
	struct text_reader *reader;
	int ret;

	*recording = (struct recording){ 0 };
	if (text_open_memory(&reader, "dirty", text, strlen(text), JSON_MAX_BYTES, err))
		return -1;
	ret = recording_read(recording, reader, err);
	text_close(reader);
	if (ret)
		dirty_free(&recording->dirty);
	return ret;
}

/* A small dirty set is refused, with @complaint, once @to is written over the start of @from. */
static void assert_edit_is_refused(const char *from, const char *to, const char *complaint)
{
	struct recording recording = { .device.size_bytes = MIB };
	struct error err;
	char *text, *at;

	assert_ok(extent_set_add(&recording.dirty.ranges, 4096, 512, &err));
	assert_ok(extent_set_add(&recording.dirty.ranges, 1000000, 512, &err));
	write_text(&recording, &text);
	dirty_free(&recording.dirty);
	at = strstr(text, from);
	if (!at)
		fail_test("no %s in %s", from, text);
	memccpy(at, to, 0, strlen(to));
	assert_fails_with(read_text(&recording, text, &err), complaint);
	free(text);
}

TEST(a_set_of_any_size_reads_back_the_same)
{
	static const size_t sizes[] = { 0, 1, 1000, 65536, 65537 };
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct recording saved = random_recording(i, sizes[i]), loaded;
		char *text;

		saved.device.witnesses =
			(struct witnesses){ i, { [0] = i ? UINT64_C(1) << 47 : 0 } };
		write_text(&saved, &text);
		assert_ok(read_text(&loaded, text, &err));
		assert_memory_equal(&loaded.device.witnesses, &saved.device.witnesses,
				    sizeof(struct witnesses));
		assert_true(dirty_is_complete(&loaded.dirty));
		assert_string_equal(loaded.device.path, saved.device.path);
		assert_int_equal(loaded.device.devno, saved.device.devno);
		assert_int_equal(loaded.landmarks.hashes[1], UINT32_MAX);
		assert_int_equal(loaded.dirty.ranges.count, sizes[i]);
		assert_memory_equal(loaded.dirty.ranges.extents, saved.dirty.ranges.extents,
				    sizes[i] * sizeof(struct extent));
		dirty_free(&saved.dirty);
		dirty_free(&loaded.dirty);
		free(text);
	}
}

TEST(the_first_doubt_is_kept)
{
	struct recording saved = random_recording(1, 0), loaded;
	struct error err;
	char *text;

	dirty_doubt(&saved.dirty, "first");
	dirty_doubt(&saved.dirty, "second");
	write_text(&saved, &text);
	assert_ok(read_text(&loaded, text, &err));
	assert_string_equal(loaded.dirty.doubt, "first");
	free(text);
}

TEST(a_large_set_without_its_last_line_is_refused)
{
	struct recording recording = random_recording(1, 65537);
	struct error err;
	char *text;

	write_text(&recording, &text);
	dirty_free(&recording.dirty);
	text[strcspn(text, "\n")] = '\0';
	assert_fails_with(read_text(&recording, text, &err), "cut short or changed");
	free(text);
}

TEST(a_changed_set_is_refused)
{
	assert_edit_is_refused("[4096,", "[4097,", "fail their checksum");
	assert_edit_is_refused("[4096,", "[-409,", "range 1 is not [offset, length]");
	assert_edit_is_refused("[1000000,", "[   1000,", "range 2 is out of order");
	assert_edit_is_refused("[1000000,", "[2000000,", "range 2 reaches past the end");
}

/* A blank after the key leaves the whole line to json-c. */
TEST(the_quick_reading_of_ranges_agrees_with_the_general_one)
{
	struct recording saved = random_recording(1, 3), quick, general;
	struct rng rng = rng_make(2, 0);
	char *text, *spaced;
	struct error err;

	write_text(&saved, &text);
	for (uint32_t round = 0; round < 3000; round++) {
		char *list = strstr(text, "\"ranges\":") + strlen("\"ranges\":");
		char *at = list + rng_below(&rng, strlen(list));
		const char was = *at;
		int ret;

		*at = "0123456789[],{}\"-.e \n"[rng_below(&rng, 21)];
		assert_true(asprintf(&spaced, "%.*s %s", (int)(list - text), text, list) > 0);
		ret = read_text(&quick, text, &err);
		assert_int_equal(ret, read_text(&general, spaced, &err));
		assert_int_equal(quick.dirty.ranges.count, ret ? 0 : 3);
		dirty_free(&quick.dirty);
		dirty_free(&general.dirty);
		free(spaced);
		*at = was;
	}
	dirty_free(&saved.dirty);
	free(text);
}

TEST(a_newer_version_is_refused_by_name)
{
	assert_edit_is_refused("\"version\":1", "\"version\":2", "version 2");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_set_of_any_size_reads_back_the_same),
		cmocka_unit_test(the_first_doubt_is_kept),
		cmocka_unit_test(a_large_set_without_its_last_line_is_refused),
		cmocka_unit_test(a_changed_set_is_refused),
		cmocka_unit_test(the_quick_reading_of_ranges_agrees_with_the_general_one),
		cmocka_unit_test(a_newer_version_is_refused_by_name),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
