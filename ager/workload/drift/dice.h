/* The drift workload's random choices: which file, and how many bytes. */
#ifndef AGER_WORKLOAD_DRIFT_DICE_H
#define AGER_WORKLOAD_DRIFT_DICE_H

#include "lib/base/rng.h"

enum file_choice {
	CHOICE_UNIFORM,
	CHOICE_GAUSSIAN,
	CHOICE_MOVING,
};

struct dice {
	struct rng rng;
	/* The files stand in a ring. These three are shares of the way round it. */
	enum file_choice choice;
	double spread, velocity, centre;
	/* Sizes are log-normal, from 1 byte to max_bytes, which is no less than the median. */
	uint64_t median_bytes, max_bytes;
	double sigma;
};

/* An index below @nr_files, which is not 0. The moving centre advances. */
size_t dice_file(struct dice *dice, size_t nr_files);

uint64_t dice_size(struct dice *dice);

#endif
