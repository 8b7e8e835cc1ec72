/* Whatever is accepted as one of Geriatrix's tables must have shares that add up to 1. */
#include <math.h>

#include "ager/profile/bins.h"
#include "ager/profile/geriatrix.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct profile profile = { 0 };
	struct text_reader *reader;
	struct error err;

	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		if (text_open_memory(&reader, "input", data, size, PROFILE_MAX_LINE_BYTES, &err) <
		    0)
			return 0;
		if (geriatrix_read_table(&profile, axis, reader, &err) == 0 &&
		    !(fabs(bins_total(&profile.axes[axis]) - 1) < 1e-9))
			abort();
		text_close(reader);
	}
	return 0;
}
