/* Text files as people save them: encodings, line ends, separators, and JSON. */
#include "tests/unit/unit.h"

#include <iconv.h>
#include <inttypes.h>

#include "lib/base/rng.h"
#include "lib/text/fields.h"
#include "lib/text/jsonio.h"
#include "lib/text/utf8.h"

#define NR_LINES 4000

static size_t encode(const char *encoding, char *text, size_t length, char *out, size_t room)
{
	iconv_t converter = iconv_open(encoding, "UTF-8");
	const char *start = out;

	assert_int_equal(iconv(converter, &text, &length, &out, &room), 0);
	iconv_close(converter);
	return (size_t)(out - start);
}

/* Long enough that characters and CRLF pairs straddle the reader's chunks. */
static void check_reads_back(const char *encoding, const char *mark, const char *line_end)
{
	static char plain[NR_LINES * 32], encoded[4 * sizeof(plain)];
	size_t length = (size_t)snprintf(plain, sizeof(plain), "%s", mark);
	struct text_reader *reader;
	struct text_line line;
	struct error err;
	char expected[32];

	for (uint32_t i = 0; i < NR_LINES; i++)
		length += (size_t)snprintf(plain + length, sizeof(plain) - length,
					   " %" PRIu32 "\u00a0é😀\t%s%s", i, line_end, line_end);
	length = encode(encoding, plain, length, encoded, sizeof(encoded));
	assert_ok(text_open_memory(&reader, "t", encoded, length, 80, &err));
	for (uint32_t i = 0; i < NR_LINES; i++) {
		snprintf(expected, sizeof(expected), "%" PRIu32 " é😀", i);
		assert_int_equal(text_next(reader, &line, &err), 1);
		assert_string_equal(line.text, expected);
		assert_int_equal(line.number, 2 * i + 1);
	}
	assert_int_equal(text_next(reader, &line, &err), 0);
	text_close(reader);
}

TEST(every_encoding_and_line_end_reads_the_same)
{
	static const char *const encodings[] = { "UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE",
						 "UTF-32BE" };
	static const char *const line_ends[] = { "\n", "\r\n", "\r" };

	for (size_t i = 0; i < ARRAY_SIZE(encodings); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(line_ends); j++) {
			check_reads_back(encodings[i], "", line_ends[j]);
			check_reads_back(encodings[i], "\ufeff", line_ends[j]);
		}
	}
}

static int read_lines(const char *data, size_t length, struct error *err)
{
	struct text_reader *reader;
	struct text_line line;
	int ret;

	if (text_open_memory(&reader, "t", data, length, 8, err))
		return -1;
	while ((ret = text_next(reader, &line, err)) > 0)
		;
	text_close(reader);
	return ret;
}

TEST(what_is_not_text_is_refused_with_its_line)
{
	struct error err;

	assert_fails_with(read_lines("ab\n\nc\0d", 7, &err), "t:3: has a NUL byte");
	assert_fails_with(read_lines("a\n123456789\n", 12, &err),
			  "t:2: line is longer than the limit of 8");
	assert_fails_with(read_lines("a\0\n\0b", 5, &err), "t:2: is not valid UTF-16LE");
}

TEST(a_row_splits_the_same_at_any_separator)
{
	static const char *const rows[] = {
		"8 1.5 3",	    "8\t1.5\t\t3", "8,1.5,3,,",		  "8, 1.5 , 3",
		"8; 1.5;3;",	    ",8,1.5,3",	   "\"8\",\"1.5\",\"3\"", "| 8 | 1.5 | 3 |",
		"8 1.5 3 # a, b; c"
	};
	char row[32], *fields[4];

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		snprintf(row, sizeof(row), "%s", rows[i]);
		assert_int_equal(split_fields(row, fields, ARRAY_SIZE(fields)), 3);
		assert_string_equal(fields[0], "8");
		assert_string_equal(fields[1], "1.5");
		assert_string_equal(fields[2], "3");
	}
}

TEST(a_decimal_comma_or_an_empty_cell_shifts_no_column)
{
	char spaced[] = "8 1,5", holed[] = "8,,3", tabbed[] = "8\t\t3", bare[] = ";;;", *fields[4];

	assert_int_equal(split_fields(spaced, fields, 4), 2);
	assert_string_equal(fields[1], "1,5");
	assert_int_equal(split_fields(holed, fields, 4), 3);
	assert_string_equal(fields[1], "");
	assert_int_equal(split_fields(tabbed, fields, 4), 2);
	assert_int_equal(split_fields(bare, fields, 4), 0);
}

TEST(joined_words_split_back_the_same)
{
	static const char alphabet[] = "ab '\"\\$`;\t\n*";
	struct rng rng = rng_make(1, 0);
	struct error err;

	for (uint32_t round = 0; round < 2000; round++) {
		char text[3][8] = { "" }, *words[3], *line;
		const char *const argv[] = { text[0], text[1], text[2], NULL };
		size_t nr_words;

		for (size_t i = 0; i < 3; i++)
			for (uint64_t length = rng_below(&rng, 8); length--;)
				text[i][length] = alphabet[rng_below(&rng, sizeof(alphabet) - 1)];
		line = join_words(argv);
		assert_ok(split_words(line, words, 3, &nr_words, &err));
		assert_int_equal(nr_words, 3);
		for (size_t i = 0; i < 3; i++)
			assert_string_equal(words[i], text[i]);
		free(line);
	}
}

TEST(bad_bytes_and_controls_are_spelled_out)
{
	char *shown = utf8_clean("é\xff\xc0\x80\xed\xa0\x80\033[2J\xc2\x9b\xe2\x82", true);

	assert_string_equal(shown, "é\\xff\\xc0\\x80\\xed\\xa0\\x80\\x1b[2J\\xc2\\x9b\\xe2\\x82");
	free(shown);
}

TEST(json_reads_across_lines_and_names_the_line_of_a_fault)
{
	static const char text[] =
		"\ufeff{\"a\":\r\n {\"b\": 1e+3, \"c\": -1}}\r\n\r\n{\"a\": 1\n2}\n";
	struct text_reader *reader;
	struct json_object *doc;
	struct error err;
	uint64_t value;

	assert_ok(text_open_memory(&reader, "t", text, sizeof(text) - 1, JSON_MAX_BYTES, &err));
	assert_int_equal(json_read_next(reader, &doc, &err), 1);
	assert_ok(json_get_u64(doc, "a.b", &value, &err));
	assert_int_equal(value, 1000);
	assert_fails_with(json_get_u64(doc, "a.c", &value, &err), "\"a.c\" is not a whole number");
	assert_fails_with(json_get_u64(doc, "a.b.x", &value, &err), "\"a.b.x\" is missing");
	json_object_put(doc);
	assert_fails_with(json_read_next(reader, &doc, &err), "t:5: is not valid JSON");
	text_close(reader);
	assert_fails_with(json_parse(&doc, "{} {}", 5, &err), "not one JSON document");
	assert_fails_with(json_parse(&doc, "{\"a\":", 5, &err), "cut short");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_encoding_and_line_end_reads_the_same),
		cmocka_unit_test(what_is_not_text_is_refused_with_its_line),
		cmocka_unit_test(a_row_splits_the_same_at_any_separator),
		cmocka_unit_test(a_decimal_comma_or_an_empty_cell_shifts_no_column),
		cmocka_unit_test(joined_words_split_back_the_same),
		cmocka_unit_test(bad_bytes_and_controls_are_spelled_out),
		cmocka_unit_test(json_reads_across_lines_and_names_the_line_of_a_fault),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
