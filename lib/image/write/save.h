/* Writing a stored image. */
#ifndef LIB_IMAGE_WRITE_SAVE_H
#define LIB_IMAGE_WRITE_SAVE_H

#include <json.h>

#include "lib/base/outfile.h"
#include "lib/base/progress.h"
#include "lib/dev/source.h"

enum image_keep {
	IMAGE_KEEP_USED,
	IMAGE_KEEP_ALL,
	IMAGE_KEEP_METADATA,
};

/* The names for --keep, ending in NULL. */
extern const char *const image_keep_names[];

#define IMAGE_DEFAULT_LEVEL 3
#define IMAGE_DEFAULT_FRAME_BYTES (256 * KIB)

struct cli;
struct derivation;

/* All zeros gives the defaults. */
struct image_save_options {
	enum image_keep keep;
	int32_t level;
	uint32_t frame_bytes; /* a power of two from 4 KiB to 2 MiB */
	uint32_t nr_threads;
	/* Or NULL: the contents of hollow files, which join the gaps unless all is kept. */
	const struct extent_set *more_gaps;
	/* An object whose keys join the provenance that saving itself records, or NULL. */
	struct json_object *provenance;
	struct derivation *derivation; /* see reuse.h; or NULL */
	struct progress *progress;
};

struct image_save_result {
	uint64_t data_bytes, zero_bytes, gap_bytes;
	uint64_t file_bytes;
	uint64_t copied_bytes; /* of those, the frames that a parent gave */
	enum image_keep keep;  /* as it turned out */
	char fallback[1024];   /* why more was kept than was asked for, or empty */
	char shortfall[1024];  /* what the source lacks at its end, or empty */
	bool is_by_partition;  /* then @fallback has a line for each cause, with what is kept */
};

/* Writes @src to @out, which the caller commits. */
int image_save(struct block_source *src, struct outfile *out,
	       const struct image_save_options *options, struct image_save_result *result,
	       struct error *err);

/* Says why more was kept than was asked for, if it was; and what the source lacks. */
void image_save_warn(const struct cli *cli, const struct image_save_result *result);

#endif
