#include "fragstat/figures.h"

const char *subject_key(enum subject subject)
{
	return subject == SUBJECT_FREE ? "free" : "files";
}

const struct histogram *subject_histogram(const struct result *result, enum subject subject)
{
	if (subject == SUBJECT_FREE)
		return result->has_free ? &result->free.histogram : NULL;
	return result->has_files ? &result->files.extent_sizes : NULL;
}

static struct figures free_figures(const struct free_summary *space)
{
	return (struct figures){
		7,
		{
			{ "bytes", "free space", UNIT_BYTES, (double)space->bytes },
			{ "extents", "free extents", UNIT_COUNT, (double)space->extents },
			{ "min", "shortest", UNIT_BYTES,
			  free_known_bytes(space, space->min_bytes) },
			{ "median", "median", UNIT_BYTES,
			  free_known_bytes(space, space->median_bytes) },
			{ "mean", "mean", UNIT_BYTES, (double)free_mean_bytes(space) },
			{ "max", "longest", UNIT_BYTES, free_known_bytes(space, space->max_bytes) },
			{ "aligned_2m_share", "in 2 MiB runs", UNIT_SHARE,
			  free_aligned_2m_share(space) },
		}
	};
}

static struct figures file_figures(const struct file_summary *files)
{
	return (struct figures){
		9,
		{
			{ "count", "files", UNIT_COUNT, (double)files->count },
			{ "bytes", "allocated", UNIT_BYTES,
			  (double)histogram_bytes(&files->extent_sizes) },
			{ "shared_bytes", "shared copies", UNIT_BYTES, files_shared_bytes(files) },
			{ "distinct_bytes", "on the disk", UNIT_BYTES,
			  files_distinct_bytes(files) },
			{ "extents", "file extents", UNIT_COUNT, (double)files->extents },
			{ "extents_per_file", "extents per file", UNIT_NUMBER,
			  files_extents_per_file(files) },
			{ "contiguous_share", "contiguous", UNIT_SHARE,
			  files_contiguous_share(files) },
			{ "layout_score", "layout score", UNIT_SCORE, files_layout_score(files) },
			{ "walk_layout_score", "in walk order", UNIT_SCORE,
			  files_walk_layout_score(files) },
		}
	};
}

struct figures subject_figures(const struct result *result, enum subject subject)
{
	return subject == SUBJECT_FREE ? free_figures(&result->free) : file_figures(&result->files);
}
