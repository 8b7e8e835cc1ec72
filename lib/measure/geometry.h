/* How an XFS was formatted, as far as that decides what its free extents are good for. */
#ifndef LIB_MEASURE_GEOMETRY_H
#define LIB_MEASURE_GEOMETRY_H

#include <json.h>

#include "lib/fs/recipe/recipe.h"

/* The sizes are in bytes, and the features are 0 or 1. */
enum geometry_key {
	GEOMETRY_INODE_SIZE,
	GEOMETRY_GROUP_SIZE,
	GEOMETRY_LOG_SIZE,
	GEOMETRY_FOLDER_BLOCK_SIZE,
	GEOMETRY_STRIPE_UNIT,
	GEOMETRY_STRIPE_WIDTH,
	GEOMETRY_CRC, /* the first of the features */
	GEOMETRY_FINOBT,
	GEOMETRY_SPARSE,
	GEOMETRY_RMAPBT,
	GEOMETRY_REFLINK,
	NR_GEOMETRY_KEYS,
};

/* All zeros is one of which nothing is known. */
struct geometry {
	uint64_t values[NR_GEOMETRY_KEYS];
	bool is_known[NR_GEOMETRY_KEYS];
};

void geometry_set(struct geometry *geometry, enum geometry_key key, uint64_t value);

/* Whether @key is known to be 0. */
static inline bool geometry_lacks(const struct geometry *geometry, enum geometry_key key)
{
	return geometry->is_known[key] && !geometry->values[key];
}

/* Of the XFS that is mounted at @path, or is on @src. */
int geometry_of_mount(struct geometry *geometry, const char *path, struct error *err);
int geometry_of_source(struct geometry *geometry, struct block_source *src, struct error *err);

/* Gives @recipe, which is of any XFS, the values that are known, and waives its other traits. */
void geometry_to_recipe(const struct geometry *geometry, struct recipe *recipe);

/* The key "geometry" of @doc, which is absent if nothing is known. */
void geometry_put(struct json_object *doc, const struct geometry *geometry);
int geometry_get(struct geometry *geometry, const struct json_object *doc, struct error *err);

#endif
