#include "lib/layout/summary.h"

#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/frag/ratio.h"
#include "lib/text/jsonio.h"

/* What is saved; the rest is derived from these. */
static const struct {
	const char *key;
	size_t offset;
} counters[] = {
	{ "count", offsetof(struct file_summary, count) },
	{ "extents", offsetof(struct file_summary, extents) },
	{ "contiguous", offsetof(struct file_summary, contiguous) },
	{ "empty", offsetof(struct file_summary, empty) },
	{ "inline", offsetof(struct file_summary, inline_files) },
	{ "compressed", offsetof(struct file_summary, compressed) },
	{ "pending", offsetof(struct file_summary, pending) },
	{ "unreadable", offsetof(struct file_summary, unreadable) },
	{ "unwritten_bytes", offsetof(struct file_summary, unwritten_bytes) },
	{ "later_blocks", offsetof(struct file_summary, later_blocks) },
	{ "jumps", offsetof(struct file_summary, jumps) },
	{ "walk_later_blocks", offsetof(struct file_summary, walk_later_blocks) },
	{ "walk_jumps", offsetof(struct file_summary, walk_jumps) },
};

/* Of files with as many extents, the first met stays ahead. */
static int rank(struct file_summary *summary, const char *path, uint64_t extents, uint64_t bytes,
		size_t max_worst, struct error *err)
{
	size_t at = summary->nr_worst;
	char *copy;

	while (at && summary->worst[at - 1].extents < extents)
		at--;
	if (at >= max_worst)
		return 0;
	if (array_reserve(summary->worst, summary->worst_capacity, summary->nr_worst + 1, err))
		return -1;
	copy = strdup(path);
	if (!copy)
		return error_no_memory(err);
	if (summary->nr_worst == max_worst)
		free(summary->worst[--summary->nr_worst].path);
	memmove(summary->worst + at + 1, summary->worst + at,
		(summary->nr_worst++ - at) * sizeof(*summary->worst));
	summary->worst[at] = (struct worst_file){ copy, extents, bytes };
	return 0;
}

static void add_blocks(struct file_summary *summary, const struct file_layout *layout)
{
	const bool follows_a_file = summary->walk_end_bytes != 0;

	summary->later_blocks += layout->blocks - 1;
	summary->jumps += layout->jumps;
	summary->walk_later_blocks += layout->blocks - 1 + follows_a_file;
	summary->walk_jumps +=
		layout->jumps + (follows_a_file && layout->start_bytes != summary->walk_end_bytes);
	summary->walk_end_bytes = layout->end_bytes;
}

int file_summary_add(struct file_summary *summary, const struct file_layout *layout,
		     const char *path, uint32_t block_bytes, size_t max_worst, struct error *err)
{
	summary->count++;
	summary->empty += layout->extents == 0;
	summary->contiguous += layout->extents == 1;
	summary->inline_files += layout->is_inline;
	summary->compressed += layout->is_compressed;
	summary->pending += layout->is_pending;
	summary->extents += layout->extents;
	summary->unwritten_bytes += layout->unwritten_bytes;
	if (layout->blocks)
		add_blocks(summary, layout);
	if (layout->extents < 2)
		return 0;
	return rank(summary, path, layout->extents, layout->blocks * block_bytes, max_worst, err);
}

void file_summary_free(struct file_summary *summary)
{
	for (size_t i = 0; i < summary->nr_worst; i++)
		free(summary->worst[i].path);
	free(summary->worst);
	*summary = (struct file_summary){ 0 };
}

double files_extents_per_file(const struct file_summary *summary)
{
	return ratio_of(summary->extents, summary->count - summary->empty);
}

double files_contiguous_share(const struct file_summary *summary)
{
	return ratio_of(summary->contiguous, summary->count - summary->empty);
}

double files_layout_score(const struct file_summary *summary)
{
	return ratio_of(summary->later_blocks - summary->jumps, summary->later_blocks);
}

double files_walk_layout_score(const struct file_summary *summary)
{
	return ratio_of(summary->walk_later_blocks - summary->walk_jumps,
			summary->walk_later_blocks);
}

struct json_object *file_summary_to_json(const struct file_summary *summary)
{
	struct json_object *json = json_object_new_object(), *worst;

	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		json_put_u64(json, counters[i].key,
			     *(const uint64_t *)((const char *)summary + counters[i].offset));
	json_put_u64(json, "bytes", histogram_bytes(&summary->extent_sizes));
	json_put_double(json, "extents_per_file", files_extents_per_file(summary));
	json_put_double(json, "contiguous_share", files_contiguous_share(summary));
	json_put_double(json, "layout_score", files_layout_score(summary));
	json_put_double(json, "walk_layout_score", files_walk_layout_score(summary));
	json_put(json, "histogram", histogram_to_json(&summary->extent_sizes));
	worst = json_put_array(json, "worst");
	for (size_t i = 0; i < summary->nr_worst; i++) {
		struct json_object *item = json_put_object(worst, NULL);

		json_put_string(item, "path", summary->worst[i].path);
		json_put_u64(item, "extents", summary->worst[i].extents);
		json_put_u64(item, "bytes", summary->worst[i].bytes);
	}
	return json;
}

static int read_worst(struct file_summary *summary, const struct json_object *json,
		      struct error *err)
{
	struct json_object *list;

	if (json_get_array(json, "worst", &list, err))
		return -1;
	if (json_object_array_length(list) > MAX_WORST_FILES)
		return error_set(err, E2BIG, "worst: lists more than the limit of %d files",
				 MAX_WORST_FILES);
	for (size_t i = 0; i < json_object_array_length(list); i++) {
		const struct json_object *item = json_object_array_get_idx(list, i);
		uint64_t extents, bytes;
		const char *path;

		if (json_get_string(item, "path", &path, err) ||
		    json_get_u64(item, "extents", &extents, err) ||
		    json_get_u64(item, "bytes", &bytes, err) ||
		    rank(summary, path, extents, bytes, MAX_WORST_FILES, err))
			return error_wrap(err, "worst[%zu]", i);
	}
	return 0;
}

int file_summary_from_json(struct file_summary *summary, const struct json_object *json,
			   struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		if (json_get_u64(json, counters[i].key,
				 (uint64_t *)((char *)summary + counters[i].offset), err))
			return error_wrap(err, "files");
	if (histogram_from_json(&summary->extent_sizes, json, "histogram", err) ||
	    read_worst(summary, json, err))
		return error_wrap(err, "files");
	if (!range_fits(summary->empty, summary->contiguous, summary->count) ||
	    summary->jumps > summary->later_blocks ||
	    summary->walk_jumps > summary->walk_later_blocks ||
	    summary->extents != histogram_extents(&summary->extent_sizes))
		return error_set(err, EINVAL, "files: its counts contradict each other");
	return 0;
}
