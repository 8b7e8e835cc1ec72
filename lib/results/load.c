#include "lib/results/load.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/text/fields.h"
#include "lib/text/units.h"

struct load load_now(void)
{
	const char *path = getenv("AGEKIT_LOADAVG");
	char text[128], *fields[4];
	struct error ignored;
	uint64_t nr_running;
	double average;

	/* Such as "0.20 0.18 0.12 1/80 11206". */
	if (read_small_file(path ? path : "/proc/loadavg", text, sizeof(text), &ignored) ||
	    split_fields(text, fields, ARRAY_SIZE(fields)) < ARRAY_SIZE(fields) ||
	    parse_number(fields[0], &average, &ignored) ||
	    parse_count(strsep(&fields[3], "/"), &nr_running, &ignored))
		return (struct load){ NAN, NAN };
	return (struct load){ average, (double)(max_u64(nr_running, 1) - 1) };
}

struct load load_since(struct load before)
{
	return (struct load){ before.average,
			      fmin(before.nr_other_tasks, load_now().nr_other_tasks) };
}

uint32_t load_processors(void)
{
	const long count = sysconf(_SC_NPROCESSORS_ONLN);

	return count > 0 ? (uint32_t)count : 1;
}

/* The average takes a minute to rise, and as long to forget the aging that came before. */
struct load_warning load_warning(struct load load, uint32_t nr_processors)
{
	struct load_warning out = { "" };
	char cause[80];

	if (load.nr_other_tasks >= fmax(2, nr_processors / 2.0))
		snprintf(cause, sizeof(cause), "%.0f other tasks were running",
			 load.nr_other_tasks);
	else if (load.average > 2.0 * nr_processors)
		snprintf(cause, sizeof(cause), "the load average was %.1f at the start",
			 load.average);
	else
		return out;
	snprintf(out.text, sizeof(out.text),
		 "the machine was busy: %s, on %u processor%s; measure again when it is idle",
		 cause, nr_processors, nr_processors == 1 ? "" : "s");
	return out;
}
