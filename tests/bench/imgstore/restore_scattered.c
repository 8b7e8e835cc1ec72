/*
 * restore_scattered IMAGE DEVICE LENGTH: restores 1% of the device in random pieces of LENGTH, as
 * rollback would, and prints the seconds that it took, opening the image included.
 */
#include <stdio.h>

#include "lib/base/clock.h"
#include "lib/base/rng.h"
#include "lib/extent/extent_pile.h"
#include "lib/image/apply/restore.h"
#include "lib/text/units.h"

static int scatter(struct extent_set *ranges, uint64_t size_bytes, uint64_t length_bytes,
		   struct error *err)
{
	struct extent_pile pile = { 0 };
	struct rng rng = rng_make(1, 0);
	int ret = 0;

	for (uint64_t n = size_bytes / 100 / length_bytes; n && !ret; n--)
		ret = extent_pile_add(
			&pile, round_down_to(rng_below(&rng, size_bytes - length_bytes), 4 * KIB),
			length_bytes, err);
	if (!ret)
		ret = extent_pile_drain(&pile, ranges, err);
	extent_pile_free(&pile);
	return ret;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: restore_scattered IMAGE DEVICE LENGTH" };
	const struct restore_options options = { 0 };
	struct extent_set ranges = { 0 };
	struct restore_result result;
	struct image *image = NULL;
	struct device *dev = NULL;
	uint64_t length_bytes;
	double started;
	int status = 1;

	if (argc != 4 || parse_size(argv[3], &length_bytes, &err) || !length_bytes ||
	    device_open(&dev, argv[2], DEVICE_WRITE, &err) ||
	    scatter(&ranges, dev->size_bytes, length_bytes, &err))
		goto out;
	started = clock_seconds();
	if (image_open(&image, argv[1], &err) || image_check_target(image, dev, false, &err) ||
	    image_restore_ranges(image, dev, &ranges, &options, &result, &err))
		goto out;
	printf("%.4f\n", clock_seconds() - started);
	status = 0;
out:
	if (status)
		fprintf(stderr, "restore_scattered: %s\n", err.text);
	image_close(image);
	device_close(dev);
	extent_set_free(&ranges);
	return status;
}
