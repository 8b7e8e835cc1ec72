/* Planning an image: survey.c finds what it can leave out, and writer.c does the writing. */
#include "lib/image/write/save.h"

#include <inttypes.h>

#include "lib/cli/output.h"
#include "lib/disk/length.h"
#include "lib/image/disk_record.h"
#include "lib/image/provenance.h"
#include "lib/image/write/survey.h"
#include "lib/image/write/writer.h"
#include "lib/text/jsonio.h"

const char *const image_keep_names[] = { "used", "all", "metadata", NULL };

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

/* What a caller's provenance says of a disk may be out of date, so only the survey counts. */
static int describe(struct header *header, const struct survey *survey,
		    const struct image_save_options *options,
		    const struct image_save_result *result, struct error *err)
{
	header->version = survey->disk ? IMAGE_VERSION_OF_DISKS : IMAGE_FIRST_VERSION;
	header->provenance = provenance_new(&survey->probe, survey->fs, options, result);
	if (!header->provenance)
		return error_no_memory(err);
	json_object_object_del(header->provenance, DISK_RECORD_KEY);
	if (survey->disk)
		json_put(header->provenance, DISK_RECORD_KEY, json_object_get(survey->disk));
	return 0;
}

/* Fills in @header and the two sets, and lets go of the file system, which may hold much memory. */
static int plan(struct header *header, struct extent_set *blanked, struct extent_set *stamped,
		struct block_source *src, const struct image_save_options *options,
		struct image_save_result *result, struct error *err)
{
	struct survey survey = { 0 };
	struct error missing;
	int ret = -1;

	if (length_find_shortfall(src, &missing) != SHORTFALL_NONE)
		snprintf(result->shortfall, sizeof(result->shortfall), "%s", missing.text);
	if (survey_device(&survey, src, result, err) ||
	    (options->more_gaps && result->keep != IMAGE_KEEP_ALL &&
	     extent_set_union(&survey.gaps, &survey.gaps, options->more_gaps, err)) ||
	    extent_set_clip(&header->gaps, &survey.gaps, src->size_bytes, err))
		goto out;
	extent_set_free(&survey.gaps);
	extent_set_narrow(&header->gaps, GAP_UNIT_BYTES);
	if (extent_set_union(blanked, &survey.contents, &survey.records.zeroed, err) ||
	    extent_set_union(blanked, blanked, &header->gaps, err) ||
	    extent_set_copy(stamped, &survey.records.stamped, err))
		goto out;
	limit_gaps(&header->gaps);
	ret = describe(header, &survey, options, result, err);
out:
	survey_free(&survey);
	return ret;
}

/* To a derivation, old records that lose all but their stamps are as if they were written to. */
static int write_stripped(const struct header *header, struct block_source *src,
			  const struct extent_set *blanked, const struct extent_set *stamped,
			  const struct outfile *out, struct image_save_options options,
			  struct image_save_result *result, struct error *err)
{
	struct derivation *given = options.derivation, own = { 0 };
	struct block_source *stripped = NULL;
	struct extent_set dirty = { 0 };
	bool failed;

	if (given) {
		own = (struct derivation){ .parent = given->parent, .dirty = &dirty };
		options.derivation = &own;
	}
	failed = (given && extent_set_union(&dirty, given->dirty, stamped, err)) ||
		 old_records_source(&stripped, src, stamped, err) ||
		 writer_run(header, stripped, blanked, out, &options, result, err) ||
		 (given && extent_set_union(&given->unsettled, &own.unsettled, stamped, err));
	source_close(stripped);
	extent_set_free(&own.unsettled);
	extent_set_free(&dirty);
	return failed ? -1 : 0;
}

int image_save(struct block_source *src, struct outfile *out,
	       const struct image_save_options *options, struct image_save_result *result,
	       struct error *err)
{
	struct image_save_options chosen = *options;
	struct header header = { .size_bytes = src->size_bytes };
	struct extent_set blanked = { 0 }, stamped = { 0 };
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
	if (plan(&header, &blanked, &stamped, src, &chosen, result, err) == 0 &&
	    header_write(&header, out->fd, out->name, err) == 0)
		ret = write_stripped(&header, src, &blanked, &stamped, out, chosen, result, err);
	extent_set_free(&blanked);
	extent_set_free(&stamped);
	header_free(&header);
	return ret;
}

void image_save_warn(const struct cli *cli, const struct image_save_result *result)
{
	const char *line = result->fallback;

	if (*result->shortfall && !strstr(line, result->shortfall))
		cli_warn(cli, "%s", result->shortfall);
	if (*line && !result->is_by_partition) {
		cli_warn(cli, "%s; keeping %s", line,
			 result->keep == IMAGE_KEEP_ALL ? "everything" : "the files' contents too");
		return;
	}
	for (const char *end; *line; line = *end ? end + 1 : end) {
		end = strchrnul(line, '\n');
		cli_warn(cli, "%.*s", (int)(end - line), line);
	}
}
