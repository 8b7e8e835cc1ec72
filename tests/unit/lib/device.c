/* Device I/O at any alignment, against a copy in memory. The loop devices need root. */
#include "tests/unit/unit.h"

#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/parallel.h"
#include "lib/base/rng.h"
#include "lib/dev/loop.h"
#include "lib/dev/device.h"

#define DEVICE_BYTES (4 * MIB)
#define SLIVER_BYTES 100

struct rig {
	int backing_fd;
	struct loop loop;
	struct device *dev;
	uint8_t *model;
};

/* A @sector_bytes of 0 gives a plain file. */
static void set_up(struct rig *rig, uint32_t sector_bytes)
{
	struct error err;

	if (sector_bytes && access("/dev/loop-control", W_OK)) {
		print_message("needs root\n");
		skip();
	}
	*rig = (struct rig){ .backing_fd = memfd_create("device", MFD_CLOEXEC),
			     .model = calloc(1, DEVICE_BYTES) };
	assert_int_equal(ftruncate(rig->backing_fd, DEVICE_BYTES), 0);
	if (!sector_bytes) {
		assert_ok(device_from_fd(&rig->dev, rig->backing_fd, "file", &err));
		return;
	}
	assert_ok(loop_attach(&rig->loop, rig->backing_fd, false, &err));
	assert_int_equal(ioctl(rig->loop.fd, LOOP_SET_BLOCK_SIZE, sector_bytes), 0);
	assert_ok(device_open(&rig->dev, rig->loop.path, DEVICE_WRITE, &err));
	assert_int_equal(rig->dev->sector_bytes, sector_bytes);
}

/* The backing file, read on its own, is the judge. */
static void check_and_tear_down(struct rig *rig)
{
	uint8_t *actual = malloc(DEVICE_BYTES);
	struct error err;

	assert_ok(device_flush(rig->dev, &err));
	assert_ok(fd_read_at(rig->backing_fd, "backing", actual, DEVICE_BYTES, 0, &err));
	assert_true(memcmp(actual, rig->model, DEVICE_BYTES) == 0);
	free(actual);
	free(rig->model);
	device_close(rig->dev);
	loop_detach(&rig->loop);
	close(rig->backing_fd);
}

static void check_random_io(uint32_t sector_bytes)
{
	struct rng rng = rng_make(sector_bytes, 0);
	struct error err;
	struct rig rig;
	uint8_t *buf;

	set_up(&rig, sector_bytes);
	buf = device_buffer(DEVICE_BYTES);
	for (uint32_t round = 0; round < 400; round++) {
		const uint64_t unit = UINT64_C(1) << (rng_below(&rng, 5) * 3);
		const uint64_t length =
			round_down_to(rng_below(&rng, round % 16 ? 20000 : 3 * MIB), unit);
		const uint64_t offset = round_down_to(rng_below(&rng, DEVICE_BYTES - length), unit);
		uint8_t *data = buf + rng_below(&rng, 2);

		assert_ok(device_read(rig.dev, data, length, offset, &err));
		assert_true(memcmp(data, rig.model + offset, length) == 0);
		if (rng_below(&rng, 3)) {
			rng_fill(&rng, data, length);
			memcpy(rig.model + offset, data, length);
			assert_ok(device_write(rig.dev, data, length, offset, &err));
		} else {
			memset(rig.model + offset, 0, length);
			assert_ok(device_zero(rig.dev, offset, length, &err));
		}
	}
	assert_fails_with(device_write(rig.dev, buf, 2, DEVICE_BYTES - 1, &err), "past its end");
	assert_fails_with(device_zero(rig.dev, UINT64_MAX, 2, &err), "past its end");
	free(buf);
	check_and_tear_down(&rig);
}

TEST(a_file_takes_any_range)
{
	check_random_io(0);
}

TEST(a_device_takes_any_range_with_either_sector_size)
{
	check_random_io(512);
	check_random_io(4096);
}

static int write_sliver(void *ctx, uint32_t worker, uint64_t job, struct error *err)
{
	const struct rig *rig = ctx;

	(void)worker;
	return device_write(rig->dev, rig->model + job * SLIVER_BYTES, SLIVER_BYTES,
			    job * SLIVER_BYTES, err);
}

TEST(threads_that_share_a_sector_lose_no_write)
{
	struct rng rng = rng_make(1, 0);
	struct error err;
	struct rig rig;

	set_up(&rig, 4096);
	rng_fill(&rng, rig.model, 1000 * SLIVER_BYTES);
	assert_ok(parallel_run(4, 1000, write_sliver, &rig, &err));
	check_and_tear_down(&rig);
}

TEST(the_holes_of_a_file_are_not_populated)
{
	struct extent_set populated = { 0 };
	struct error err;
	struct rig rig;

	set_up(&rig, 0);
	rig.model[3 * MIB] = 1;
	assert_ok(device_write(rig.dev, "\1", 1, 3 * MIB, &err));
	assert_ok(device_populated(rig.dev, &populated, &err));
	assert_true(extent_set_covers(&populated, 3 * MIB, 1));
	assert_false(extent_set_overlaps(&populated, 0, 2 * MIB));
	extent_set_free(&populated);
	check_and_tear_down(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_takes_any_range),
		cmocka_unit_test(a_device_takes_any_range_with_either_sector_size),
		cmocka_unit_test(threads_that_share_a_sector_lose_no_write),
		cmocka_unit_test(the_holes_of_a_file_are_not_populated),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
