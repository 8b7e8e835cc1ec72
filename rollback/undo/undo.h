/* The rollback itself: from a dirty set to a device that equals the image again. */
#ifndef ROLLBACK_UNDO_UNDO_H
#define ROLLBACK_UNDO_UNDO_H

#include "rollback/undo/baseline.h"
#include "rollback/dirty/dirty.h"

/* Start with all zeros. */
struct undo_result {
	bool scanned; /* the ranges come from a comparison, in place of an incomplete set */
	uint64_t dirty_bytes, dirty_extents;
	uint64_t beyond_image_bytes; /* dirty, but the image has nothing for them */
	uint64_t restored_bytes;
	uint64_t zeroed_bytes; /* of those */
	bool used_io_uring;
	double seconds; /* without the verification */
	bool verified;
	uint64_t missed_bytes; /* that the verification found */
};

/*
 * Makes @dirty->ranges what is to be rewritten: those within the image if the set is complete, and
 * otherwise, with a warning, those in which the device differs. Writes nothing.
 */
int undo_plan(const struct baseline *baseline, struct dirty_set *dirty, struct undo_result *result,
	      struct error *err);

/* Each writes @ranges and flushes, and can be called again if it is cut short. */
int undo_rewrite(const struct baseline *baseline, const struct extent_set *ranges,
		 struct undo_result *result, struct error *err);
/* This one makes @next the baseline's image, so @ranges must include all that the two differ in. */
int undo_switch(struct baseline *baseline, struct image *next, const struct extent_set *ranges,
		struct undo_result *result, struct error *err);

/* Plans, rewrites and flushes. If it is cut short, it can be called again. */
int undo(const struct baseline *baseline, struct dirty_set *dirty, struct undo_result *result,
	 struct error *err);

/* Compares the whole device. Where it differs, rewrites that too, and fails with EBADMSG. */
int undo_verify(const struct baseline *baseline, struct undo_result *result, struct error *err);

/* After undo() from a set that has no proof: the same comparison, but a difference is no failure.
 */
int undo_the_rest(const struct baseline *baseline, struct dirty_set *dirty,
		  struct undo_result *result, struct error *err);

/* Adds the keys that run and apply share to @object. */
void undo_to_json(const struct undo_result *result, struct json_object *object);

#endif
