#include "tests/unit/unit.h"

#include "lib/frag/free_map.h"
#include "lib/base/rng.h"

#define BLOCK 4096

TEST(the_map_is_the_same_whether_or_not_the_size_came_first)
{
	static struct free_map grown, sized;
	struct rng rng = rng_make(1, 0);
	double free_bytes = 0;
	uint64_t offset = 0;

	free_map_extend(&sized, TIB);
	while (offset < TIB / 2) {
		const uint64_t length =
			BLOCK * (1 + rng_below(&rng, UINT64_C(1) << rng_below(&rng, 21)));

		free_map_add(&grown, offset, length);
		free_map_add(&sized, offset, length);
		free_bytes += (double)length;
		offset += 2 * length;
	}
	free_map_extend(&grown, TIB);
	assert_memory_equal(&grown, &sized, sizeof(grown));
	for (size_t cell = 0; cell < free_map_nr_cells(&grown); cell++)
		free_bytes -= grown.cells[cell].free_bytes;
	assert_true(free_bytes == 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_map_is_the_same_whether_or_not_the_size_came_first),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
