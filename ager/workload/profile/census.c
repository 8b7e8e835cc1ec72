#include "ager/workload/profile/census.h"

#include <math.h>
#include <stdio.h>

#include "ager/workload/profile/apportion.h"
#include "lib/text/units.h"

/* Folder counts that would leave fewer files than this in the mean folder are scaled down. */
#define MIN_FILES_PER_FOLDER 8.0
/* One file that takes more than this part of the capacity counts towards the fullness singly. */
#define LARGE_FILE_PART 2000
#define FOLDER_ROUNDS 4

/* Sets the folders and their space for about @nr_files. */
static void count_folders(struct census *census, const struct distribution *depths,
			  const struct space *space, double nr_files)
{
	double files_at[PROFILE_MAX_DEPTH + 1] = { 0 }, wanted[PROFILE_MAX_DEPTH + 1] = { 0 };
	double nr_wanted = 0, scale;
	uint32_t deepest = 0, below = 0;

	for (uint32_t i = 0; i < depths->nr_bins; i++) {
		const uint32_t depth = (uint32_t)depths->bins[i].value;

		files_at[depth] = nr_files * depths->bins[i].share;
		wanted[depth] = depths->bins[i].nr_dirs;
		if (depths->bins[i].share > 0)
			deepest = depth;
	}
	for (uint32_t depth = 1; depth <= deepest; depth++)
		nr_wanted += wanted[depth];
	scale = fmin(1, nr_files / MIN_FILES_PER_FOLDER / fmax(nr_wanted, 1));

	census->nr_folders = 0;
	census->folder_bytes = 0;
	for (uint32_t depth = deepest + 1; depth--;) {
		const uint32_t count = depth ? (uint32_t)fmax(1, round(wanted[depth] * scale)) : 1;
		const double nr_entries = (files_at[depth] + below) / count;

		census->folders[depth] = below = count;
		census->nr_folders += count;
		census->folder_bytes += count * space_of_folder(space, (uint64_t)nr_entries);
	}
}

static double share_of_first(const struct distribution *sizes, uint32_t nr_bins)
{
	double share = 0;

	for (uint32_t i = 0; i < nr_bins; i++)
		share += sizes->bins[i].share;
	return share;
}

/* How many files there are in all if those of the first @nr_bins take @bytes. */
static double files_in_all(const struct census *census, const struct distribution *sizes,
			   uint32_t nr_bins, double bytes)
{
	double mean_bytes = 0;

	for (uint32_t i = 0; i < nr_bins; i++)
		mean_bytes += sizes->bins[i].share * (double)census->file_bytes[i];
	/* Empty files may cost nothing at all. */
	return fmax(bytes, 0) / fmax(mean_bytes, share_of_first(sizes, nr_bins));
}

/*
 * Rounding the count of a rare, large size can move the fullness by points, so those are settled
 * first, largest first, and the smaller sizes make up the difference. Returns the bins still open.
 */
static uint32_t count_large_files(struct census *census, const struct distribution *sizes,
				  uint32_t nr_bins, uint64_t large_bytes, double *budget_bytes)
{
	while (census->file_bytes[nr_bins - 1] > large_bytes &&
	       share_of_first(sizes, nr_bins - 1) > 0) {
		const uint32_t bin = nr_bins - 1;
		const double bytes = *budget_bytes - (double)census->folder_bytes;
		const double exact =
			sizes->bins[bin].share * files_in_all(census, sizes, nr_bins, bytes);
		const double file_bytes = (double)census->file_bytes[bin];
		const double smaller_bytes = bytes - exact * file_bytes;
		double count = round(exact);

		/* Rounding up must not crowd out the smaller files. */
		if ((count - exact) * file_bytes > smaller_bytes / 2)
			count = floor(exact);
		census->files_of_size[bin] = (uint64_t)count;
		*budget_bytes -= count * file_bytes;
		nr_bins--;
	}
	return nr_bins;
}

/* Returns how many size bins are kept. */
static uint32_t drop_huge_sizes(struct census *census, const struct distribution *sizes,
				const struct workload_goal *goal, uint64_t largest_bytes)
{
	double all_bytes = 0, dropped_bytes = 0;
	uint32_t nr_kept = 0;

	*census = (struct census){ .last_bin = PROFILE_MAX_BINS, .largest_bytes = largest_bytes };
	for (uint32_t i = 0; i < sizes->nr_bins; i++) {
		const uint64_t size_bytes = (uint64_t)sizes->bins[i].value;

		census->file_bytes[i] = space_of_file(&goal->space, size_bytes);
		all_bytes += sizes->bins[i].share * sizes->bins[i].value;
		if (size_bytes > census->largest_bytes) {
			census->dropped_share += sizes->bins[i].share;
			dropped_bytes += sizes->bins[i].share * sizes->bins[i].value;
		} else if (sizes->bins[i].share > 0) {
			nr_kept = i + 1;
		}
	}
	census->dropped_byte_share = dropped_bytes > 0 ? dropped_bytes / all_bytes : 0;
	return nr_kept;
}

static int refuse_count(double nr_files, struct error *err)
{
	return error_set(
		err, ERANGE,
		"the profile's files are so small that it takes %.3g of them, over the limit of %s; lower the size or --fullness",
		nr_files, format_count(CENSUS_MAX_FILES).text);
}

static int refuse_sizes(const struct census *census, const struct workload_goal *goal,
			struct error *err)
{
	return error_set(
		err, ERANGE,
		"every file of the profile is over %s, which is too large for a size of %s",
		format_size(census->largest_bytes).text, format_size(goal->size_bytes).text);
}

int census_take(struct census *census, const struct profile *profile,
		const struct workload_goal *goal, struct error *err)
{
	const struct distribution *sizes = &profile->axes[AXIS_SIZE];
	const struct distribution *depths = &profile->axes[AXIS_DEPTH];
	double budget_bytes = (double)workload_budget_bytes(goal), nr_files, nr_small = 0;
	uint64_t nr_large = 0;
	uint32_t nr_bins;

	nr_bins = drop_huge_sizes(census, sizes, goal,
				  goal->space.capacity_bytes / CENSUS_LARGEST_FILE_PART);
	if (!nr_bins)
		return refuse_sizes(census, goal, err);
	nr_files =
		share_of_first(sizes, nr_bins) * files_in_all(census, sizes, nr_bins, budget_bytes);
	if (nr_files > CENSUS_MAX_FILES)
		return refuse_count(nr_files, err);
	count_folders(census, depths, &goal->space, nr_files);

	nr_bins = count_large_files(census, sizes, nr_bins,
				    goal->space.capacity_bytes / LARGE_FILE_PART, &budget_bytes);
	for (uint32_t i = nr_bins; i < sizes->nr_bins; i++)
		nr_large += census->files_of_size[i];
	/* The files and their folders each depend on how much the others take. */
	for (int round = 0; round < FOLDER_ROUNDS; round++) {
		count_folders(census, depths, &goal->space, nr_files);
		nr_small = rint(share_of_first(sizes, nr_bins) *
				files_in_all(census, sizes, nr_bins,
					     budget_bytes - (double)census->folder_bytes));
		nr_files = nr_small + (double)nr_large;
		if (nr_files > CENSUS_MAX_FILES)
			return refuse_count(nr_files, err);
	}
	if (nr_files < 1)
		return error_set(
			err, ERANGE,
			"at %.3g%% full there is no room for files: %s of the %s is in use already; raise --fullness or the size",
			100 * goal->fullness,
			format_size(goal->space.base_bytes + census->folder_bytes).text,
			format_size(goal->space.capacity_bytes).text);
	census->nr_files = (uint32_t)nr_files;
	apportion(sizes, nr_bins, (uint64_t)nr_small, census->files_of_size);
	apportion(depths, depths->nr_bins, census->nr_files, census->files_at_depth);
	return 0;
}

/* Each size gets its share of the bytes, and the largest that there is room for gets the rest. */
static void count_up_to_last(struct census *census, const struct distribution *sizes,
			     uint32_t nr_bins, double bytes)
{
	const double nr_files = files_in_all(census, sizes, nr_bins, bytes);

	for (uint32_t bin = 0; census->last_bin == PROFILE_MAX_BINS; bin++) {
		const double file_bytes = (double)census->file_bytes[bin];
		double count = round(sizes->bins[bin].share * nr_files);

		if (bin + 1 == nr_bins || count * file_bytes >= bytes) {
			census->last_bin = bin;
			count = ceil(bytes / file_bytes);
		}
		census->files_of_size[bin] = (uint64_t)count;
		census->nr_files += (uint32_t)count;
		bytes -= count * file_bytes;
	}
}

int census_take_without_churn(struct census *census, const struct profile *profile,
			      const struct workload_goal *goal, uint64_t largest_bytes,
			      struct error *err)
{
	const struct distribution *sizes = &profile->axes[AXIS_SIZE];
	const struct distribution *depths = &profile->axes[AXIS_DEPTH];
	const uint64_t usual_bytes = goal->space.capacity_bytes / CENSUS_LARGEST_FILE_PART;
	const double budget_bytes = (double)workload_budget_bytes(goal);
	const uint32_t nr_bins = drop_huge_sizes(census, sizes, goal, largest_bytes);
	double nr_files;

	if (!nr_bins)
		return refuse_sizes(census, goal, err);
	if (sizes->bins[nr_bins - 1].value <= (double)usual_bytes)
		return census_take(census, profile, goal, err);
	nr_files =
		share_of_first(sizes, nr_bins) * files_in_all(census, sizes, nr_bins, budget_bytes);
	if (nr_files > CENSUS_MAX_FILES)
		return refuse_count(nr_files, err);
	count_folders(census, depths, &goal->space, nr_files);
	count_up_to_last(census, sizes, nr_bins,
			 fmax(budget_bytes - (double)census->folder_bytes, 1));
	apportion(depths, depths->nr_bins, census->nr_files, census->files_at_depth);
	return 0;
}

void census_warn(const struct census *census, const struct profile *profile,
		 const struct workload_goal *goal, struct workload *workload)
{
	char *warning = workload->warning;
	const size_t used = strlen(warning);

	if (census->dropped_share == 0)
		return;
	snprintf(
		warning + used, sizeof(workload->warning) - used,
		"%s%s: sizes over %s are too large for %s and are dropped: %.2g%% of the files, which hold %.3g%% of the bytes",
		used ? "; " : "", profile->name, format_size(census->largest_bytes).text,
		format_size(goal->size_bytes).text, 100 * census->dropped_share,
		100 * census->dropped_byte_share);
}
