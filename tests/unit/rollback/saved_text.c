#include "tests/unit/unit.h"

#include <stdio.h>

#include "rollback/saved/ledger.h"
#include "rollback/saved/text.h"

/* On success, *@written_sectors is what @text shows as written. */
static int settle(const char *text, uint64_t *written_sectors, struct error *err)
{
	struct ledger ledger = { 0 };
	struct text_reader *reader;
	int ret;

	if (text_open_memory(&reader, "trace", text, strlen(text), BLKPARSE_MAX_LINE_BYTES, err))
		return -1;
	ret = blkparse_read(reader, ledger_add, &ledger, err) || ledger_close(&ledger, err) ? -1 :
											      0;
	*written_sectors = extent_set_bytes(&ledger.written) / KERNEL_SECTOR_BYTES;
	ledger_free(&ledger);
	text_close(reader);
	return ret;
}

static uint64_t sectors_of(const char *text)
{
	uint64_t nr_sectors;
	struct error err;

	assert_ok(settle(text, &nr_sectors, &err));
	return nr_sectors;
}

static void assert_refused(const char *text, const char *complaint)
{
	uint64_t nr_sectors;
	struct error err;

	assert_fails_with(settle(text, &nr_sectors, &err), complaint);
}

static uint64_t sectors_with_flags(const char *flags)
{
	char line[64];

	snprintf(line, sizeof(line), "8,0 0 1 0.1 9 Q %s 64 + 8 [fio]\n", flags);
	return sectors_of(line);
}

TEST(everything_but_a_read_counts)
{
	static const char *const writes[] = { "W", "WS", "WSM", "FWFSM", "DS", "DE", "NS", "WZ" };
	static const char *const reads[] = { "R", "RA", "RM", "RSM" };

	for (size_t i = 0; i < ARRAY_SIZE(writes); i++)
		assert_int_equal(sectors_with_flags(writes[i]), 8);
	for (size_t i = 0; i < ARRAY_SIZE(reads); i++)
		assert_int_equal(sectors_with_flags(reads[i]), 0);
}

TEST(messages_elapsed_times_and_odd_process_names_do_not_matter)
{
	assert_int_equal(sectors_of("8,0 0 0 0.1 0 m N cfq9S insert_request\n"
				    "8,0 0 1 0.1 9 Q WS 64 + 8 [a <- (1,2) + 9]\n"
				    "8,0 0 2 0.1 9 D WS 64 + 8 (  999400) [Web Content]\n"
				    "8,0 0 3 0.1 9 D FN (206868670) [kworker/1:1H]\n"
				    "8,0 0 4 0.1 9 D R 36 (12 01 ..) [smartd]\n"
				    "8,0 0 5 0.1 0 C WS 64 + 8 (  506040) [0]\n"
				    "8,0 0 6 0.1 0 C WS 64 [0]\n"
				    "Events (sda): 7 entries\n"),
			 8);
}

TEST(a_line_that_may_hide_a_write_is_refused)
{
	assert_refused("8,0 0 1 0.1 9 Q W 64+8 [fio]\n", "trace:1: \"64+8 [fio]\" is not SECTOR");
	assert_refused("8,0 0 1 0.1 9 Q W 1,024 + 8 [fio]\n", "is not SECTOR");
	assert_refused("8,0 0 1 0.1 9 Q W 1.2E+07 + 8 [fio]\n", "1.2E+07");
	assert_refused("8,0 0 1 0,1 9 Q W 64 + 8 [fio]\n", "not an event");
	assert_refused("8,0 0 1 0.1 9 D W 512 (85 0b ..) [hdparm]\n", "passthrough");
	assert_refused("8,0 0 1 0.1 9 Q W 18446744073709551615 + 8 [x]\n", "beyond any device");
}

TEST(a_summary_that_counts_more_events_is_believed)
{
	assert_refused("8,0 0 1 0.1 9 Q W 64 + 8 [fio]\nEvents (sda): 1,001 entries\n",
		       "1 of 1001");
}

TEST(two_traces_in_one_file_are_refused)
{
	assert_refused("8,0 0 1 0.1 9 Q W 0 + 8 [a]\n8,16 0 1 0.1 9 Q W 0 + 8 [a]\n",
		       "8,0 and 8,16");
	assert_refused("8,0 0 1 0.1 9 Q W 0 + 8 [a]\n8,0 0 1 0.1 9 Q W 8 + 8 [a]\n", "repeats");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(everything_but_a_read_counts),
		cmocka_unit_test(messages_elapsed_times_and_odd_process_names_do_not_matter),
		cmocka_unit_test(a_line_that_may_hide_a_write_is_refused),
		cmocka_unit_test(a_summary_that_counts_more_events_is_believed),
		cmocka_unit_test(two_traces_in_one_file_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
