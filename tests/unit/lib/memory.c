/* Each folder under tests/samples/ager/memory stands for a machine's /proc and /sys. */
#include "tests/unit/unit.h"

#include "lib/base/memory.h"

#define MACHINES "tests/samples/ager/memory/"

TEST(a_limit_on_a_parent_cgroup_counts_less_what_cannot_be_reclaimed)
{
	assert_int_equal(memory_available_bytes(MACHINES "v2"), 5000 - (4000 - 300 - 200));
}

TEST(so_does_a_limit_of_the_first_cgroup_version)
{
	assert_int_equal(memory_available_bytes(MACHINES "v1"), 9000 - 2000);
}

TEST(without_a_limit_the_machine_decides)
{
	assert_int_equal(memory_available_bytes(MACHINES "plain"), 123 * KIB);
	assert_int_equal(memory_available_bytes(MACHINES "absent"), UINT64_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_limit_on_a_parent_cgroup_counts_less_what_cannot_be_reclaimed),
		cmocka_unit_test(so_does_a_limit_of_the_first_cgroup_version),
		cmocka_unit_test(without_a_limit_the_machine_decides),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
