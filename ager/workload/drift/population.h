/*
 * The files of the drift workload, as the plan has them. Each change is queued as an operation.
 *
 * A file keeps its number for life. Its links and its later names are that number in other folders,
 * so the executor keeps their operations in order, and its contents do not depend on its name.
 */
#ifndef AGER_WORKLOAD_DRIFT_POPULATION_H
#define AGER_WORKLOAD_DRIFT_POPULATION_H

#include "ager/workload/drift/footprint.h"
#include "ager/workload/folder_set.h"
#include "ager/workload/workload.h"

enum name_kind {
	NAME_OWN,
	NAME_HARDLINK,
	NAME_SOFTLINK,
	NR_NAME_KINDS,
};

struct drift_file {
	uint64_t number;
	uint64_t size_bytes;
	uint64_t used_bytes;
	uint32_t folders[NR_NAME_KINDS]; /* ROOT_FOLDER where it has no such name */
	struct footprint footprint;
};

struct population {
	const struct workload_goal *goal;
	struct folder_set folders;
	struct drift_file *files;
	size_t nr_files, capacity;
	uint64_t nr_births;
	uint64_t file_bytes;
	struct op *queue;
	size_t queue_head, queue_tail, queue_capacity;
};

/* @goal must outlive it. */
int population_start(struct population *all, const struct workload_goal *goal, struct error *err);
void population_free(struct population *all);

uint64_t population_used_bytes(const struct population *all);

int population_queue(struct population *all, const struct op *op, struct error *err);

/* Takes the oldest operation from the queue, if there is one. */
bool population_take(struct population *all, struct op *op);

struct op_path population_path(const struct population *all, const struct drift_file *file,
			       enum name_kind name);

/* Adds an empty file at the end of the array, and queues nothing. */
int population_add(struct population *all, uint32_t folder, struct error *err);

/* Notes what @op, on the contents of @file, does to its size and its space. Queues nothing. */
int population_apply(struct population *all, struct drift_file *file, const struct op *op,
		     struct error *err);

/* Renames @file into @folder, or links it there in place of any earlier such link. */
int population_name(struct population *all, struct drift_file *file, enum name_kind name,
		    uint32_t folder, struct error *err);

/* Deletes @file and its links. The last file of the array takes its place. */
int population_delete(struct population *all, struct drift_file *file, struct error *err);

#endif
