#include <inttypes.h>

#include "ager/profile/text.h"

static void write_axis(const struct profile *profile, enum profile_axis axis, const char *columns,
		       FILE *stream)
{
	const struct distribution *dist = &profile->axes[axis];

	fprintf(stream, "\n# %s\n", columns);
	for (uint32_t i = 0; i < dist->nr_bins; i++) {
		const struct profile_bin *bin = &dist->bins[i];

		fprintf(stream, "%-5s %20.17g  %.10g", profile_axis_name(axis), bin->value,
			100 * bin->share);
		if (axis == AXIS_DEPTH)
			fprintf(stream, "  %" PRIu32, bin->nr_dirs);
		fputc('\n', stream);
	}
}

void profile_write_text(const struct profile *profile, FILE *stream)
{
	fprintf(stream, "%s %d\n", PROFILE_TEXT_MAGIC, PROFILE_TEXT_VERSION);
	if (*profile->title)
		fprintf(stream, "title %s\n", profile->title);
	write_axis(profile, AXIS_SIZE, "Bytes, and the percentage of files.", stream);
	write_axis(profile, AXIS_DEPTH, "Depth, the percentage of files, and the folders there.",
		   stream);
	write_axis(profile, AXIS_AGE, "The upper bound of an age, and the percentage of files.",
		   stream);
}
