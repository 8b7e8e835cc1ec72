/* What a plan must leave free, so that a file system can stay nearly full and never run out. */
#ifndef AGER_WORKLOAD_HEADROOM_H
#define AGER_WORKLOAD_HEADROOM_H

#include "ager/workload/workload.h"

/* What the file system keeps from files, though statfs counts it as free. */
uint64_t headroom_reserved_bytes(const struct workload_goal *goal);

/* How full the file system of @goal can safely get. */
double headroom_most_fullness(const struct workload_goal *goal);

/* Lowers the fullness of @goal to that, and tells in @workload's warning.
 */
void headroom_keep(struct workload_goal *goal, struct workload *workload);

/*
 * About what the extent trees of @nr_files small files take, once the contents of the file system
 * have been replaced at random @turnovers times. space_of_file() takes each file to be in one
 * piece.
 */
uint64_t headroom_for_fragments(const struct workload_goal *goal, uint64_t nr_files,
				double turnovers);

#endif
