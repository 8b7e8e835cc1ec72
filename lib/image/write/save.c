/* Deciding what an image keeps. writer.c does the writing. */
#include "lib/image/write/save.h"

#include <inttypes.h>

#include "lib/image/provenance.h"
#include "lib/image/write/writer.h"

const char *const image_keep_names[] = { "used", "all", "metadata", NULL };

struct survey {
	struct probe probe;
	struct fs *fs;
	struct extent_set gaps;
	struct extent_set blanked; /* stored as zeros: the gaps, and any file contents left out */
};

/* Doubt about the file system means keeping more. A failure of the machine means stopping. */
static int keep_more(struct image_save_result *result, enum image_keep keep,
		     const struct error *cause)
{
	if (cause->code != ENOTSUP && cause->code != EUCLEAN && cause->code != ERANGE)
		return -1;
	result->keep = keep;
	snprintf(result->fallback, sizeof(result->fallback), "%s", cause->text);
	return 0;
}

static int find_what_to_leave_out(struct survey *survey, struct block_source *src,
				  struct image_save_result *result, struct error *err)
{
	if (fs_open(&survey->fs, src, err)) {
		survey->fs = NULL;
		return result->keep == IMAGE_KEEP_ALL ? 0 : keep_more(result, IMAGE_KEEP_ALL, err);
	}
	if (result->keep != IMAGE_KEEP_ALL && fs_find_gaps(survey->fs, &survey->gaps, err)) {
		extent_set_free(&survey->gaps);
		return keep_more(result, IMAGE_KEEP_ALL, err);
	}
	if (result->keep == IMAGE_KEEP_METADATA &&
	    fs_find_file_data(survey->fs, &survey->blanked, err)) {
		extent_set_free(&survey->blanked);
		return keep_more(result, IMAGE_KEEP_USED, err);
	}
	return 0;
}

/* Past the format's limit the shortest gaps go unlisted: they become zeros, which is safe. */
static void limit_gaps(struct extent_set *gaps)
{
	for (uint64_t least_bytes = GAP_UNIT_BYTES; gaps->count > IMAGE_MAX_GAPS;
	     least_bytes *= 2) {
		size_t excess = gaps->count - IMAGE_MAX_GAPS, kept = 0;

		for (size_t i = 0; i < gaps->count; i++)
			if (excess && extent_bytes(&gaps->extents[i]) <= least_bytes)
				excess--;
			else
				gaps->extents[kept++] = gaps->extents[i];
		gaps->count = kept;
	}
}

/* Fills in @header and @blanked, and lets go of the file system, which may hold much memory. */
static int plan(struct header *header, struct extent_set *blanked, struct block_source *src,
		const struct image_save_options *options, struct image_save_result *result,
		struct error *err)
{
	struct survey survey = { 0 };
	int ret = -1;

	if (probe_source(src, &survey.probe, err) ||
	    find_what_to_leave_out(&survey, src, result, err) ||
	    extent_set_clip(&header->gaps, &survey.gaps, src->size_bytes, err))
		goto out;
	extent_set_free(&survey.gaps);
	extent_set_narrow(&header->gaps, GAP_UNIT_BYTES);
	if (extent_set_union(blanked, &survey.blanked, &header->gaps, err))
		goto out;
	limit_gaps(&header->gaps);
	header->provenance = provenance_new(&survey.probe, survey.fs, options, result);
	ret = header->provenance ? 0 : error_no_memory(err);
out:
	extent_set_free(&survey.gaps);
	extent_set_free(&survey.blanked);
	fs_close(survey.fs);
	return ret;
}

int image_save(struct block_source *src, struct outfile *out,
	       const struct image_save_options *options, struct image_save_result *result,
	       struct error *err)
{
	struct image_save_options chosen = *options;
	struct header header = { .size_bytes = src->size_bytes };
	struct extent_set blanked = { 0 };
	int ret = -1;

	*result = (struct image_save_result){ .keep = options->keep };
	chosen.level = options->level ? options->level : IMAGE_DEFAULT_LEVEL;
	header.frame_bytes =
		options->frame_bytes ? options->frame_bytes : IMAGE_DEFAULT_FRAME_BYTES;
	if (!frame_size_is_valid(header.frame_bytes))
		return error_set(err, EINVAL, "%" PRIu32 " bytes is no valid frame size",
				 header.frame_bytes);
	if (!src->size_bytes || src->size_bytes > IMAGE_MAX_BYTES)
		return error_set(err, EINVAL, "%s: is %s", src->name,
				 src->size_bytes ? "over the limit of 1 EiB" : "empty");
	if (plan(&header, &blanked, src, &chosen, result, err) == 0 &&
	    header_write(&header, out->fd, out->name, err) == 0)
		ret = writer_run(&header, src, &blanked, out, &chosen, result, err);
	extent_set_free(&blanked);
	header_free(&header);
	return ret;
}
