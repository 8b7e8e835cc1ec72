#include "ager/profile/capture.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "ager/profile/bins.h"
#include "lib/base/array.h"
#include "lib/text/units.h"
#include "lib/tree/link_set.h"
#include "lib/tree/walk.h"

/* Empty files, then one class for each power of two. */
#define NR_SIZE_CLASSES 65
/*
 * Each age bin is half as wide as the next older one. A narrow bin with many files makes for a
 * long run: ten bins keep any tree to 1,024 ticks a file.
 */
#define NR_AGE_BINS 10
#define SECONDS_PER_DAY 86400.0

struct census {
	struct capture_report *report;
	enum capture_clock clock;
	struct progress *progress;
	struct link_set links;
	struct {
		uint64_t nr_files;
		double bytes;
	} sizes[NR_SIZE_CLASSES];
	struct {
		uint64_t nr_files, nr_dirs;
	} depths[PROFILE_MAX_DEPTH + 1];
	double *birth_seconds; /* of every file, as the bins are not known until the end */
	size_t capacity;
};

static double take_birth(struct census *census, const struct statx *stat)
{
	/* Some file systems, and images made without mounting, claim a birth time of 0. */
	const bool born = census->clock == CAPTURE_BIRTH && (stat->stx_mask & STATX_BTIME) &&
			  stat->stx_btime.tv_sec > 0;
	const struct statx_timestamp *time = born ? &stat->stx_btime : &stat->stx_mtime;

	census->report->nr_birth_times += born;
	return (double)time->tv_sec + time->tv_nsec / 1e9;
}

static void count_size(struct census *census, uint64_t bytes)
{
	const uint32_t class = bytes < 2 ? (uint32_t)bytes : log2_floor(bytes - 1) + 2;

	census->sizes[class].nr_files++;
	census->sizes[class].bytes += (double)bytes;
	census->report->bytes += bytes;
}

static int count_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct census *census = ctx;
	struct capture_report *report = census->report;
	int met = 0;

	if (!S_ISREG(entry->type))
		return 0;
	if (entry->stat->stx_nlink > 1)
		met = link_set_meet_inode(&census->links, entry->devno, entry->inode, err);
	if (met)
		return met < 0 ? -1 : 0;
	if (array_reserve(census->birth_seconds, census->capacity, report->nr_files + 1, err) < 0)
		return -1;
	census->birth_seconds[report->nr_files++] = take_birth(census, entry->stat);
	count_size(census, min_u64(entry->stat->stx_size, PROFILE_MAX_SIZE_BYTES));
	census->depths[min_u64(entry->depth - 1, PROFILE_MAX_DEPTH)].nr_files++;
	report->nr_too_deep += entry->depth - 1 > PROFILE_MAX_DEPTH;
	progress_report(census->progress, report->nr_files, 0);
	return 0;
}

static int count_dir(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct census *census = ctx;

	(void)err;
	if (entry->depth) {
		census->depths[min_u64(entry->depth, PROFILE_MAX_DEPTH)].nr_dirs++;
		census->report->nr_dirs++;
	}
	return 0;
}

/* A class stands at the mean of its files, which keeps the tree's bytes per file. */
static int bin_sizes(const struct census *census, struct distribution *dist, struct error *err)
{
	for (size_t i = 0; i < NR_SIZE_CLASSES; i++) {
		struct profile_bin bin = { .share = (double)census->sizes[i].nr_files };

		if (!census->sizes[i].nr_files)
			continue;
		bin.value = round(census->sizes[i].bytes / bin.share);
		if (bins_add(dist, AXIS_SIZE, bin, err) < 0)
			return -1;
	}
	return bins_normalise(dist, AXIS_SIZE, err);
}

static int bin_depths(const struct census *census, struct distribution *dist, struct error *err)
{
	uint32_t deepest = PROFILE_MAX_DEPTH;

	while (!census->depths[deepest].nr_files)
		deepest--;
	for (uint32_t depth = 0; depth <= deepest; depth++) {
		const struct profile_bin bin = {
			.value = depth,
			.share = (double)census->depths[depth].nr_files,
			.nr_dirs =
				(uint32_t)min_u64(census->depths[depth].nr_dirs, PROFILE_MAX_DIRS),
		};

		if (bins_add(dist, AXIS_DEPTH, bin, err) < 0)
			return -1;
	}
	return bins_normalise(dist, AXIS_DEPTH, err);
}

/* Ages count back from the newest file, so an idle tree gives the same profile on any day. */
static int bin_ages(const struct census *census, struct distribution *dist, struct error *err)
{
	struct capture_report *report = census->report;
	double newest = -INFINITY, oldest = INFINITY, span;

	for (uint64_t i = 0; i < report->nr_files; i++) {
		newest = fmax(newest, census->birth_seconds[i]);
		oldest = fmin(oldest, census->birth_seconds[i]);
	}
	span = report->span_seconds = newest - oldest;
	dist->nr_bins = span > 0 ? NR_AGE_BINS : 1;
	for (uint32_t i = 0; i < dist->nr_bins; i++)
		dist->bins[i].value = ldexp(1, (int)i);
	for (uint64_t i = 0; i < report->nr_files; i++) {
		const double age = newest - census->birth_seconds[i];
		uint32_t bin = dist->nr_bins - 1;

		for (double bound = span / 2; bin && age <= bound; bin--)
			bound /= 2;
		dist->bins[bin].share++;
	}
	return bins_normalise(dist, AXIS_AGE, err);
}

const char *capture_clock_used(const struct capture_report *report)
{
	if (!report->nr_birth_times)
		return "mtime";
	return report->nr_birth_times == report->nr_files ? "birth time" : "birth time and mtime";
}

static int make_profile(struct profile *profile, const struct census *census, struct error *err)
{
	const struct capture_report *report = census->report;

	if (bin_sizes(census, &profile->axes[AXIS_SIZE], err) < 0 ||
	    bin_depths(census, &profile->axes[AXIS_DEPTH], err) < 0 ||
	    bin_ages(census, &profile->axes[AXIS_AGE], err) < 0)
		return -1;
	snprintf(profile->title, sizeof(profile->title),
		 "Captured from %s files of %s, spanning %.1f days by %s",
		 format_count(report->nr_files).text, format_size(report->bytes).text,
		 report->span_seconds / SECONDS_PER_DAY, capture_clock_used(report));
	return 0;
}

int profile_capture(struct profile *profile, struct capture_report *report, const char *root,
		    enum capture_clock clock, struct progress *progress, struct error *err)
{
	static const struct walk_visitor visitor = {
		.statx_mask = STATX_SIZE | STATX_MTIME | STATX_BTIME | STATX_NLINK,
		.enter = count_dir,
		.file = count_file,
	};
	struct census census = { .report = report, .clock = clock, .progress = progress };
	int ret;

	*profile = (struct profile){ 0 };
	*report = (struct capture_report){ 0 };
	ret = tree_walk_counting(root, &visitor, &census, &report->left_out, err);
	left_out_look_around(&report->left_out, root);
	if (ret == 0 && !report->nr_files)
		ret = error_set(err, ENOENT, "%s: holds no file to make a profile of", root);
	if (ret == 0)
		ret = make_profile(profile, &census, err);
	link_set_free(&census.links);
	free(census.birth_seconds);
	return ret;
}
