#include "ager/workload/headroom.h"

#include <math.h>
#include <stdio.h>

/* For what the model of the space leaves out. */
#define MARGIN_SHARE 0.008
/* A fullness that is lowered by less than this is still met. */
#define NOTICED_SHARE 0.005

/* ext4 keeps these back for splitting extents, though statfs counts them as free. */
#define EXT4_RESERVED_PART 50
#define EXT4_MAX_RESERVED_BLOCKS 4096
/* And Btrfs its system chunk and the start of the device. */
#define BTRFS_RESERVED_BYTES (4 * MIB)

/*
 * On ext4 a file in more than four pieces takes one more block. These give the share of such files,
 * and are fitted to fsfb on Linux 6.18, from 80% to 97% full.
 */
#define FRAGMENTED_SHARE_WHEN_FULL 0.45
#define FULLNESS_EXPONENT 6
#define TURNOVERS_TO_SETTLE 12

uint64_t headroom_reserved_bytes(const struct workload_goal *goal)
{
	if (space_is_ext4(&goal->space))
		return min_u64(goal->size_bytes / EXT4_RESERVED_PART,
			       EXT4_MAX_RESERVED_BLOCKS * goal->space.block_bytes);
	return goal->space.copy_on_write ? BTRFS_RESERVED_BYTES : 0;
}

double headroom_most_fullness(const struct workload_goal *goal)
{
	const double reserved_share =
		(double)headroom_reserved_bytes(goal) / (double)goal->space.capacity_bytes;

	return fmax(0, 1 - MARGIN_SHARE - reserved_share);
}

void headroom_keep(struct workload_goal *goal, struct workload *workload)
{
	const double most = headroom_most_fullness(goal);

	if (goal->fullness > most + NOTICED_SHARE)
		snprintf(
			workload->warning, sizeof(workload->warning),
			"this file system runs out of space short of %.1f%% full, so the run aims at %.1f%%%s",
			100 * goal->fullness, 100 * most,
			headroom_reserved_bytes(goal) ?
				"; a larger one keeps a smaller share back" :
				"");
	goal->fullness = fmin(goal->fullness, most);
}

uint64_t headroom_for_fragments(const struct workload_goal *goal, uint64_t nr_files,
				double turnovers)
{
	const double share = FRAGMENTED_SHARE_WHEN_FULL * pow(goal->fullness, FULLNESS_EXPONENT) *
			     (1 - exp(-turnovers / TURNOVERS_TO_SETTLE));

	if (!space_is_ext4(&goal->space))
		return 0;
	return (uint64_t)(share * (double)nr_files) * goal->space.block_bytes;
}
