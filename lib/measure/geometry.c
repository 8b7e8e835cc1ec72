#include "lib/measure/geometry.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/fdio.h"
#include "lib/fs/xfs/xfs_geometry.h"
#include "lib/text/jsonio.h"

/* The two figures of a stripe are one trait, in sectors. */
#define STRIPE_WIDTH_LABEL ",swidth="
#define STRIPE_UNIT_LABEL "sunit="

static const struct {
	const char *key, *trait;
	uint32_t kernel_flag; /* of a feature */
} names[NR_GEOMETRY_KEYS] = {
	[GEOMETRY_INODE_SIZE] = { "inode_size", "inode size", 0 },
	[GEOMETRY_GROUP_SIZE] = { "group_size", "allocation group size", 0 },
	[GEOMETRY_LOG_SIZE] = { "log_size", "log size", 0 },
	[GEOMETRY_FOLDER_BLOCK_SIZE] = { "folder_block_size", "folder block size", 0 },
	[GEOMETRY_STRIPE_UNIT] = { "stripe_unit", "stripe", 0 },
	[GEOMETRY_STRIPE_WIDTH] = { "stripe_width", "stripe", 0 },
	[GEOMETRY_CRC] = { "crc", "crc", 1U << 15 },
	[GEOMETRY_FINOBT] = { "finobt", "finobt", 1U << 17 },
	[GEOMETRY_SPARSE] = { "sparse", "sparse", 1U << 18 },
	[GEOMETRY_RMAPBT] = { "rmapbt", "rmapbt", 1U << 19 },
	[GEOMETRY_REFLINK] = { "reflink", "reflink", 1U << 20 },
};

void geometry_set(struct geometry *geometry, enum geometry_key key, uint64_t value)
{
	geometry->values[key] = value;
	geometry->is_known[key] = true;
}

int geometry_of_mount(struct geometry *geometry, const char *path, struct error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct xfs_geometry xfs = { 0 };
	int ret;

	if (fd < 0)
		return error_errno(err, "%s: cannot open", path);
	ret = xfs_get_geometry(fd, path, &xfs, err);
	fd_close(&fd);
	if (ret)
		return -1;
	geometry_set(geometry, GEOMETRY_INODE_SIZE, xfs.inode_bytes);
	geometry_set(geometry, GEOMETRY_GROUP_SIZE, (uint64_t)xfs.group_blocks * xfs.block_bytes);
	geometry_set(geometry, GEOMETRY_LOG_SIZE, (uint64_t)xfs.nr_log_blocks * xfs.block_bytes);
	geometry_set(geometry, GEOMETRY_FOLDER_BLOCK_SIZE, xfs.folder_block_bytes);
	geometry_set(geometry, GEOMETRY_STRIPE_UNIT,
		     (uint64_t)xfs.stripe_unit_blocks * xfs.block_bytes);
	geometry_set(geometry, GEOMETRY_STRIPE_WIDTH,
		     (uint64_t)xfs.stripe_width_blocks * xfs.block_bytes);
	for (enum geometry_key key = GEOMETRY_CRC; key < NR_GEOMETRY_KEYS; key++)
		geometry_set(geometry, key, (xfs.flags & names[key].kernel_flag) != 0);
	return 0;
}

/* NR_GEOMETRY_KEYS if it has none. */
static enum geometry_key key_of(const struct trait *trait)
{
	enum geometry_key key = 0;

	while (key < NR_GEOMETRY_KEYS && strcmp(names[key].trait, trait->name) != 0)
		key++;
	return key;
}

static uint64_t bytes_after(const char *text, const char *label)
{
	const char *at = strstr(text, label);

	return at ? strtoull(at + strlen(label), NULL, 10) * KERNEL_SECTOR_BYTES : 0;
}

static void take_trait(struct geometry *geometry, const struct trait *trait)
{
	const enum geometry_key key = key_of(trait);

	if (key == GEOMETRY_STRIPE_UNIT) {
		geometry_set(geometry, key, bytes_after(trait->value, STRIPE_UNIT_LABEL));
		geometry_set(geometry, GEOMETRY_STRIPE_WIDTH,
			     bytes_after(trait->value, STRIPE_WIDTH_LABEL));
	} else if (key < NR_GEOMETRY_KEYS) {
		geometry_set(geometry, key, strtoull(trait->value, NULL, 10));
	}
}

int geometry_of_source(struct geometry *geometry, struct block_source *src, struct error *err)
{
	struct recipe recipe;

	if (recipe_read_source(&recipe, src, err))
		return -1;
	for (size_t i = 0; i < recipe.nr_traits; i++)
		take_trait(geometry, &recipe.traits[i]);
	return 0;
}

void geometry_to_recipe(const struct geometry *geometry, struct recipe *recipe)
{
	for (struct trait *trait = recipe->traits; trait < recipe->traits + recipe->nr_traits;
	     trait++) {
		const enum geometry_key key = key_of(trait);

		trait->waived = key == NR_GEOMETRY_KEYS || !geometry->is_known[key];
		if (key == GEOMETRY_STRIPE_UNIT)
			snprintf(trait->value, sizeof(trait->value),
				 STRIPE_UNIT_LABEL "%" PRIu64 STRIPE_WIDTH_LABEL "%" PRIu64,
				 geometry->values[key] / KERNEL_SECTOR_BYTES,
				 geometry->values[GEOMETRY_STRIPE_WIDTH] / KERNEL_SECTOR_BYTES);
		else if (!trait->waived)
			snprintf(trait->value, sizeof(trait->value), "%" PRIu64,
				 geometry->values[key]);
	}
}

void geometry_put(struct json_object *doc, const struct geometry *geometry)
{
	struct json_object *json = NULL;

	for (enum geometry_key key = 0; key < NR_GEOMETRY_KEYS; key++) {
		if (!geometry->is_known[key])
			continue;
		if (!json)
			json = json_put_object(doc, "geometry");
		json_put_u64(json, names[key].key, geometry->values[key]);
	}
}

int geometry_get(struct geometry *geometry, const struct json_object *doc, struct error *err)
{
	const struct json_object *json = json_find(doc, "geometry");

	for (enum geometry_key key = 0; key < NR_GEOMETRY_KEYS; key++) {
		geometry->is_known[key] = json_member(json, names[key].key) != NULL;
		if (geometry->is_known[key] &&
		    json_get_u64(json, names[key].key, &geometry->values[key], err))
			return error_wrap(err, "geometry");
	}
	return 0;
}
