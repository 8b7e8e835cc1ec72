/* What a stored image says of its origin. It names no host and no path, as images get published. */
#ifndef LIB_IMAGE_PROVENANCE_H
#define LIB_IMAGE_PROVENANCE_H

#include "lib/fs/fs.h"
#include "lib/image/write/save.h"

/* @fs is NULL where it could not be opened. Returns NULL if memory runs out. */
struct json_object *provenance_new(const struct probe *probe, struct fs *fs,
				   const struct image_save_options *options,
				   const struct image_save_result *result);

/* The part of it that tells what a device or a partition holds. */
void provenance_put_file_system(struct json_object *doc, const struct probe *probe, struct fs *fs);

/* What stays true of @original (which may be NULL) when its image is stored again; or NULL. */
struct json_object *provenance_inherit(struct json_object *original);

/* Recovers the probe that went into @provenance, whoever wrote that. */
void provenance_to_probe(const struct json_object *provenance, struct probe *probe);

#endif
