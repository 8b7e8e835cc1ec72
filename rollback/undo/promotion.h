/* The opposite of a rollback: the device's state becomes a new image, and the new baseline. */
#ifndef ROLLBACK_UNDO_PROMOTION_H
#define ROLLBACK_UNDO_PROMOTION_H

#include "lib/image/lineage.h"
#include "lib/image/write/reuse.h"
#include "rollback/undo/undo.h"

/* All zeros is a closed one. */
struct promotion {
	const char *path;
	struct outfile out;
	bool is_saved;
	struct image *image; /* the new one, once it is saved and opened */
	struct descent descent;
	bool is_traced; /* the dirty set is a tracer's, and has the writes that changed nothing too
			 */
	struct derivation derivation;
	struct image_save_result result;
	double seconds;
};

/* Refuses a @path that cannot take the image, so call it before any long work. */
int promotion_open(struct promotion *self, const char *path, const struct baseline_args *args,
		   struct error *err);

/*
 * Saves the device, which differs from the baseline's image in @dirty; where that is incomplete,
 * by a comparison. Set @self->is_traced and the commands in @self->descent first. It writes nothing
 * to the device.
 */
int promotion_save(struct promotion *self, const struct baseline *baseline, struct dirty_set *dirty,
		   struct undo_result *result, struct error *err);

/*
 * Makes the device equal the saved image, by rewriting what that leaves out, and honours --verify.
 * If it is cut short, it can be called again.
 */
int promotion_settle(struct promotion *self, const struct baseline *baseline,
		     struct undo_result *result, struct error *err);

/* The new image's figures, or NULL if there is none. */
struct json_object *promotion_to_json(const struct promotion *self);

/* The same as a line on standard output. */
void promotion_print(const struct promotion *self);

void promotion_close(struct promotion *self);

#endif
