#include "lib/frag/free_summary.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "lib/dev/sync.h"
#include "lib/text/jsonio.h"

uint64_t free_aligned_2m_bytes(uint64_t offset_bytes, uint64_t length_bytes)
{
	const uint64_t first = round_up_to(offset_bytes, HUGE_RUN_BYTES);
	const uint64_t last = round_down_to(offset_bytes + length_bytes, HUGE_RUN_BYTES);

	return first < last ? last - first : 0;
}

int free_tally_add(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	struct free_tally *tally = ctx;
	uint64_t *count;

	if (!length_bytes)
		return 0;
	if (u64_map_at(&tally->count_by_length, length_bytes, &count, err))
		return -1;
	++*count;
	tally->aligned_2m_bytes += free_aligned_2m_bytes(offset_bytes, length_bytes);
	return 0;
}

/* @lengths ascend, and their counts add up to @nr_extents. */
static uint64_t median_length(const struct u64_pair *lengths, uint64_t nr_extents)
{
	for (uint64_t seen = lengths->value; seen * 2 < nr_extents; seen += lengths->value)
		lengths++;
	return lengths->key;
}

void free_tally_finish(struct free_tally *tally, struct free_summary *summary)
{
	struct u64_pair *lengths = tally->count_by_length.pairs;
	const size_t nr_lengths = tally->count_by_length.count;

	*summary = (struct free_summary){ .aligned_2m_bytes = tally->aligned_2m_bytes };
	for (size_t i = 0; i < nr_lengths; i++)
		histogram_add(&summary->histogram, lengths[i].key, lengths[i].value);
	summary->bytes = histogram_bytes(&summary->histogram);
	summary->extents = histogram_extents(&summary->histogram);
	if (nr_lengths) {
		/* A pair starts with its key. */
		qsort(lengths, nr_lengths, sizeof(*lengths), compare_u64);
		summary->min_bytes = lengths[0].key;
		summary->median_bytes = median_length(lengths, summary->extents);
		summary->max_bytes = lengths[nr_lengths - 1].key;
	}
	u64_map_free(&tally->count_by_length);
	tally->aligned_2m_bytes = 0;
}

int free_summary_of_fs(struct free_summary *summary, struct fs *fs, struct error *err)
{
	struct free_tally tally = { 0 };
	const int ret = fs_walk_free(fs, free_tally_add, &tally, err);

	free_tally_finish(&tally, summary);
	return ret;
}

int free_summary_of_source(struct free_summary *summary, struct block_source *src,
			   struct error *err)
{
	struct fs *fs;
	int ret;

	if (fs_open(&fs, src, err))
		return -1;
	ret = *fs->doubt ? error_set(err, ESTALE, "%s: its free space is not known: %s", src->name,
				     fs->doubt) :
			   free_summary_of_fs(summary, fs, err);
	fs_close(fs);
	return ret;
}

int free_summary_of_mount(struct free_summary *summary, const char *path, struct error *err)
{
	struct free_tally tally = { 0 };
	int ret = sync_file_system(path, err);

	if (ret == 0)
		ret = fs_walk_free_mounted(path, free_tally_add, &tally, err);
	free_tally_finish(&tally, summary);
	return ret;
}

uint64_t free_mean_bytes(const struct free_summary *summary)
{
	return summary->extents ? summary->bytes / summary->extents : 0;
}

double free_aligned_2m_share(const struct free_summary *summary)
{
	if (summary->is_coarse)
		return NAN;
	return summary->bytes ? (double)summary->aligned_2m_bytes / (double)summary->bytes : 0;
}

double free_known_bytes(const struct free_summary *summary, uint64_t bytes)
{
	return summary->is_coarse && !bytes ? NAN : (double)bytes;
}

static void put_known(struct json_object *json, const char *key, const struct free_summary *summary,
		      uint64_t bytes)
{
	if (isnan(free_known_bytes(summary, bytes)))
		json_put(json, key, NULL);
	else
		json_put_u64(json, key, bytes);
}

struct json_object *free_summary_to_json(const struct free_summary *summary)
{
	struct json_object *json = json_object_new_object();

	json_put_u64(json, "bytes", summary->bytes);
	json_put_u64(json, "extents", summary->extents);
	put_known(json, "min", summary, summary->min_bytes);
	put_known(json, "median", summary, summary->median_bytes);
	json_put_u64(json, "mean", free_mean_bytes(summary));
	put_known(json, "max", summary, summary->max_bytes);
	put_known(json, "aligned_2m_bytes", summary, summary->aligned_2m_bytes);
	json_put_double(json, "aligned_2m_share", free_aligned_2m_share(summary));
	json_put_double(json, "centre", histogram_centre(&summary->histogram));
	json_put(json, "histogram", histogram_to_json(&summary->histogram));
	return json;
}

static int check_agreement(const struct free_summary *summary, struct error *err)
{
	const uint64_t extents = histogram_extents(&summary->histogram);
	const uint64_t bytes = histogram_bytes(&summary->histogram);
	const bool coarse = summary->is_coarse;
	const uint64_t median_bytes = coarse ? summary->min_bytes : summary->median_bytes;
	const uint64_t max_bytes = coarse && !summary->max_bytes ? bytes : summary->max_bytes;

	if (extents != summary->extents || bytes != summary->bytes)
		return error_set(err, EINVAL,
				 "the histogram holds %" PRIu64 " bytes in %" PRIu64
				 " extents, but the totals say %" PRIu64 " in %" PRIu64,
				 bytes, extents, summary->bytes, summary->extents);
	if (summary->min_bytes > median_bytes || median_bytes > max_bytes || max_bytes > bytes)
		return error_set(err, EINVAL, "min, median, max and bytes do not ascend");
	if (summary->aligned_2m_bytes > bytes)
		return error_set(err, EINVAL, "aligned_2m_bytes is more than bytes");
	return 0;
}

static int get_known(const struct json_object *json, const char *key,
		     const struct free_summary *summary, uint64_t *bytes, struct error *err)
{
	*bytes = 0;
	return summary->is_coarse && !json_find(json, key) ? 0 :
							     json_get_u64(json, key, bytes, err);
}

int free_summary_from_json(struct free_summary *summary, const struct json_object *json,
			   struct error *err)
{
	struct json_object *median;

	summary->is_coarse = json_object_object_get_ex(json, "median", &median) && !median;
	if (json_get_u64(json, "bytes", &summary->bytes, err) ||
	    json_get_u64(json, "extents", &summary->extents, err) ||
	    get_known(json, "min", summary, &summary->min_bytes, err) ||
	    get_known(json, "median", summary, &summary->median_bytes, err) ||
	    get_known(json, "max", summary, &summary->max_bytes, err) ||
	    get_known(json, "aligned_2m_bytes", summary, &summary->aligned_2m_bytes, err) ||
	    histogram_from_json(&summary->histogram, json, "histogram", err) ||
	    check_agreement(summary, err))
		return error_wrap(err, "free space");
	return 0;
}
