#include "lib/layout/summary.h"

#include <math.h>
#include <stdlib.h>

#include "lib/base/array.h"
#include "lib/frag/ratio.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

/* What is saved; the rest is derived from these. */
static const struct {
	const char *key;
	size_t offset;
	bool is_optional; /* saved only if it is not 0 */
} counters[] = {
	{ "count", offsetof(struct file_summary, count), false },
	{ "extents", offsetof(struct file_summary, extents), false },
	{ "contiguous", offsetof(struct file_summary, contiguous), false },
	{ "empty", offsetof(struct file_summary, empty), false },
	{ "inline", offsetof(struct file_summary, inline_files), false },
	{ "compressed", offsetof(struct file_summary, compressed), false },
	{ "pending", offsetof(struct file_summary, pending), false },
	{ "unreadable", offsetof(struct file_summary, unreadable), false },
	{ "unwritten_bytes", offsetof(struct file_summary, unwritten_bytes), false },
	{ "later_blocks", offsetof(struct file_summary, later_blocks), false },
	{ "jumps", offsetof(struct file_summary, jumps), false },
	{ "walk_later_blocks", offsetof(struct file_summary, walk_later_blocks), false },
	{ "walk_jumps", offsetof(struct file_summary, walk_jumps), false },
	{ "unmeasured", offsetof(struct file_summary, unmeasured), true },
	{ "pending_bytes", offsetof(struct file_summary, pending_bytes), true },
	{ "unsized", offsetof(struct file_summary, unsized), true },
	{ "without_fiemap", offsetof(struct file_summary, without_fiemap), true },
	{ "realtime", offsetof(struct file_summary, realtime), true },
	{ "realtime_bytes", offsetof(struct file_summary, realtime_bytes), true },
	{ "locked", offsetof(struct file_summary, left_out.locked), true },
	{ "other_mounts", offsetof(struct file_summary, left_out.mounts), true },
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
	const bool adjoins = layout->device == summary->walk_device &&
			     layout->start_bytes == summary->walk_end_bytes;

	summary->later_blocks += layout->blocks - 1;
	summary->jumps += layout->jumps;
	summary->walk_later_blocks += layout->blocks - 1 + follows_a_file;
	summary->walk_jumps += layout->jumps + (follows_a_file && !adjoins);
	summary->walk_device = layout->device;
	summary->walk_end_bytes = layout->end_bytes;
}

int file_summary_add(struct file_summary *summary, const struct file_layout *layout,
		     const char *path, size_t max_worst, struct error *err)
{
	const bool has_more = layout->pending_bytes || layout->is_unsized || layout->lacks_fiemap;

	summary->count++;
	summary->empty += !layout->extents && !has_more;
	summary->unmeasured += !layout->extents && has_more;
	summary->contiguous += layout->extents == 1;
	summary->inline_files += layout->is_inline;
	summary->compressed += layout->is_compressed;
	summary->pending += layout->pending_bytes != 0;
	summary->pending_bytes += layout->pending_bytes;
	summary->unsized += layout->is_unsized;
	summary->without_fiemap += layout->lacks_fiemap;
	summary->realtime += layout->is_realtime;
	summary->realtime_bytes += layout->is_realtime ? layout->bytes : 0;
	summary->extents += layout->extents;
	summary->unwritten_bytes += layout->unwritten_bytes;
	if (layout->blocks)
		add_blocks(summary, layout);
	if (layout->extents < 2)
		return 0;
	return rank(summary, path, layout->extents, layout->bytes, max_worst, err);
}

void file_summary_free(struct file_summary *summary)
{
	for (size_t i = 0; i < summary->nr_worst; i++)
		free(summary->worst[i].path);
	free(summary->worst);
	*summary = (struct file_summary){ 0 };
}

double files_shared_bytes(const struct file_summary *summary)
{
	return summary->knows_sharing ? (double)summary->shared_bytes : NAN;
}

double files_distinct_bytes(const struct file_summary *summary)
{
	return (double)histogram_bytes(&summary->extent_sizes) - files_shared_bytes(summary);
}

static uint64_t nr_measured(const struct file_summary *summary)
{
	return summary->count - summary->empty - summary->unmeasured;
}

double files_extents_per_file(const struct file_summary *summary)
{
	return ratio_of(summary->extents, nr_measured(summary));
}

double files_contiguous_share(const struct file_summary *summary)
{
	return ratio_of(summary->contiguous, nr_measured(summary));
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

void file_summary_warn(const struct file_summary *summary, warning_fn *fn, void *ctx)
{
	char what[128];

	left_out_warn(&summary->left_out, fn, ctx);
	snprintf(
		what, sizeof(what),
		"%s left out that has no place yet, being reserved or not written out; files with some",
		format_size(summary->pending_bytes).text);
	warn_of_count(fn, ctx, what, summary->pending);
	warn_of_count(
		fn, ctx,
		"compressed files left out, as their length on the disk is not told (Btrfs tells only root, and not through an overlay)",
		summary->unsized);
	warn_of_count(fn, ctx,
		      "files left out, as their layer does not tell where they lie (FIEMAP)",
		      summary->without_fiemap);
	snprintf(
		what, sizeof(what),
		"%s of the files' bytes are in the realtime section, not beside the free space; files there",
		format_size(summary->realtime_bytes).text);
	warn_of_count(fn, ctx, what, summary->realtime);
}

struct json_object *file_summary_to_json(const struct file_summary *summary)
{
	const uint64_t bytes = histogram_bytes(&summary->extent_sizes);
	struct json_object *json = json_object_new_object(), *worst;

	for (size_t i = 0; i < ARRAY_SIZE(counters); i++) {
		const uint64_t *value = (const void *)((const char *)summary + counters[i].offset);

		if (*value || !counters[i].is_optional)
			json_put_u64(json, counters[i].key, *value);
	}
	json_put_u64(json, "bytes", bytes);
	if (summary->knows_sharing) {
		json_put_u64(json, "shared_bytes", summary->shared_bytes);
		json_put_u64(json, "distinct_bytes", bytes - summary->shared_bytes);
	}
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
		if ((!counters[i].is_optional || json_find(json, counters[i].key)) &&
		    json_get_u64(json, counters[i].key,
				 (uint64_t *)((char *)summary + counters[i].offset), err))
			return error_wrap(err, "files");
	summary->knows_sharing = json_find(json, "shared_bytes") != NULL;
	if (histogram_from_json(&summary->extent_sizes, json, "histogram", err) ||
	    (summary->knows_sharing &&
	     json_get_u64(json, "shared_bytes", &summary->shared_bytes, err)) ||
	    read_worst(summary, json, err))
		return error_wrap(err, "files");
	if (!range_fits(summary->empty, summary->contiguous, summary->count) ||
	    !range_fits(summary->empty + summary->contiguous, summary->unmeasured,
			summary->count) ||
	    summary->shared_bytes > histogram_bytes(&summary->extent_sizes) ||
	    summary->jumps > summary->later_blocks ||
	    summary->walk_jumps > summary->walk_later_blocks ||
	    summary->extents != histogram_extents(&summary->extent_sizes))
		return error_set(err, EINVAL, "files: its counts contradict each other");
	return 0;
}
