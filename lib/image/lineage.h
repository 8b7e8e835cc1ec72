/* The provenance of an image that came of running a command on another: its chain of ancestors. */
#ifndef LIB_IMAGE_LINEAGE_H
#define LIB_IMAGE_LINEAGE_H

#include "lib/image/image.h"
#include "lib/image/write/save.h"

/* A longer command is cut short, and a longer chain loses its oldest links. */
#define LINEAGE_MAX_COMMAND_BYTES 2048
#define LINEAGE_MAX_CHAIN_BYTES (24 * KIB)

/* What made a child of a parent. Any of the commands may be NULL. */
struct descent {
	uint64_t parent_digest;
	const char *prepare, *command, *conclude;
};

/*
 * Sets the frame size, the level and what to keep as @parent had them, and the provenance, which
 * the caller releases. That has the parent's aging unless @now shows another file system.
 */
int lineage_choose(struct image_save_options *options, const struct image *parent,
		   const struct probe *now, const struct descent *descent, struct error *err);

/* Whether the image with @provenance, or one that it descends from, left out the files' contents.
 */
bool lineage_lacks_contents(const struct json_object *provenance);

/* Whether the image itself was saved with --keep metadata. */
bool lineage_keeps_metadata(const struct json_object *provenance);

#endif
