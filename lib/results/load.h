/* How much else the machine has to do, which slows a benchmark and widens its spread. */
#ifndef LIB_RESULTS_LOAD_H
#define LIB_RESULTS_LOAD_H

#include <stdbool.h>
#include <stdint.h>

/* Each is NAN if it is unknown. */
struct load {
	double average;	       /* over the last minute, so our own earlier work is in it */
	double nr_other_tasks; /* that can run at this moment, besides the caller */
};

/* From /proc/loadavg, or from the file that $AGEKIT_LOADAVG names. */
struct load load_now(void);

/* For what began under @before and ends now. A task that is there only for a moment is left out. */
struct load load_since(struct load before);

/* Those that are online, whether or not we may use them, since the load is the whole machine's. */
uint32_t load_processors(void);

/* Why @load is that of a busy machine, as a warning; empty if it is not. */
struct load_warning {
	char text[200];
};

struct load_warning load_warning(struct load load, uint32_t nr_processors);

#endif
