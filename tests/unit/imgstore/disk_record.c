#include "tests/unit/unit.h"

#include "lib/image/disk_record.h"
#include "lib/text/jsonio.h"

#define RECORD(table, sector, least, entry)                                               \
	"{\"table\":\"" table "\",\"sector_size\":" #sector ",\"least_size\":" #least "," \
	"\"partitions\":[{" entry "}]}"
#define ENTRY(number, offset, size) "\"number\":" #number ",\"offset\":" #offset ",\"size\":" #size

static int read_text(struct disk_table *table, const char *text, struct error *err)
{
	struct json_object *record;
	int ret;

	assert_int_equal(json_parse(&record, text, strlen(text), err), 0);
	ret = disk_record_read(table, record, MIB, err);
	json_object_put(record);
	return ret;
}

TEST(a_record_gives_its_table)
{
	struct disk_table table;
	struct error err;

	assert_int_equal(read_text(&table, RECORD("gpt", 4096, 65536, ENTRY(7, 8192, 4096)), &err),
			 0);
	assert_true(table.is_gpt);
	assert_int_equal(table.count, 1);
	assert_int_equal(disk_table_find(&table, 7, "disk", &err)->place.end_bytes, 12288);
}

TEST(a_forged_record_is_refused)
{
	static const char *const forgeries[] = {
		"{}",
		"[]",
		RECORD("sun", 512, 65536, ENTRY(1, 8192, 4096)),
		RECORD("gpt", 0, 65536, ENTRY(1, 8192, 4096)),
		RECORD("gpt", 1536, 65536, ENTRY(1, 1536, 1536)),
		RECORD("gpt", 4294967808, 65536, ENTRY(1, 8192, 4096)),
		RECORD("gpt", 512, 2097152, ENTRY(1, 8192, 4096)),
		RECORD("gpt", 512, 65536, ENTRY(0, 8192, 4096)),
		RECORD("gpt", 512, 65536, ENTRY(1, 8192, 0)),
		RECORD("gpt", 512, 65536, ENTRY(1, 8193, 4096)),
		RECORD("gpt", 512, 65536, ENTRY(1, 65536, 512)),
		RECORD("dos", 512, 65536, ENTRY(1, 18446744073709551104, 1024)),
		RECORD("dos", 512, 65536, ""),
	};
	struct disk_table table;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(forgeries); i++)
		assert_int_equal(read_text(&table, forgeries[i], &err), -1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_record_gives_its_table),
		cmocka_unit_test(a_forged_record_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
