#include "lib/measure/pasted.h"

#include <math.h>
#include <stdio.h>

#include "lib/measure/paste_lines.h"
#include "lib/text/units.h"

#define USUAL_BLOCK_BYTES (4 * KIB)

/* Takes the stated lengths only if they agree with the rows. */
static void add_extremes(struct free_summary *space, const struct paste *paste)
{
	struct bin_range range = { 0 };

	histogram_cover(&space->histogram, &range);
	if (paste->min_kib && log2_floor(paste->min_kib * KIB) == range.first)
		space->min_bytes = paste->min_kib * KIB;
	if (paste->max_kib && log2_floor(paste->max_kib * KIB) + 1 == range.end &&
	    paste->max_kib * KIB <= space->histogram.bytes[range.end - 1])
		space->max_bytes = paste->max_kib * KIB;
	if (space->min_bytes > (space->max_bytes ? space->max_bytes : space->bytes))
		space->min_bytes = 0;
}

static void compare_with_total(struct result *result, uint64_t total_blocks, bool is_stated)
{
	const uint64_t rows_bytes = result->free.bytes;
	const uint64_t total_bytes = total_blocks * result->block_bytes;
	const double share = (double)rows_bytes / (double)max_u64(total_bytes, 1);

	if (!total_bytes || fabs(share - 1) <= NOTICED_SHARE)
		return;
	result->stated_free_bytes = total_bytes;
	if (!is_stated)
		result_warn(
			result,
			"its rows add up to %.0f%%, so some are missing; the histogram and its totals are the rest's, and the fullness is by their percentages",
			100 * share);
	else
		result_warn(
			result,
			"its rows add up to %s, which is %.0f%% of the %s that it says is free; %s",
			format_size(rows_bytes).text, 100 * share, format_size(total_bytes).text,
			share < 1 ?
				"the histogram and its totals are the rows', and the fullness is by the stated figure" :
				"that figure is out of date, as the superblock's is while it is mounted, so the rows are used");
}

/* Nothing but the command line tells a part from the whole of a fuller disk. */
static void warn_if_perhaps_part(struct result *result, const struct paste *paste)
{
	const uint64_t *info = paste->info.values;

	if (info[INFO_REALTIME_BLOCKS])
		result_warn(
			result,
			"it shows no command line, and the file system has a realtime section; if freesp was given -r, these rows do not tell the fullness");
	if (info[INFO_GROUPS] > 1 &&
	    result->free.bytes < info[GEOMETRY_GROUP_SIZE] * result->block_bytes)
		result_warn(
			result,
			"it shows no command line, and its rows would fit in one allocation group; if freesp was given -a or -A, they are only a part and do not tell the fullness");
}

static void judge_scope(struct result *result, const struct paste *paste, enum freesp_scope scope)
{
	static const char *const parts[] = {
		[SCOPE_GROUPS] = "-a, so this is the sum of the groups that it shows",
		[SCOPE_ALIGNED] = "-A, so these are only the extents that start aligned",
		[SCOPE_REALTIME] = "-r, so this is the realtime section and not the data device",
	};

	if (scope == SCOPE_WHOLE && !paste->tables[scope].command.is_shown)
		warn_if_perhaps_part(result, paste);
	if (scope == SCOPE_WHOLE || (scope == SCOPE_GROUPS && !paste->has_unnamed_groups &&
				     paste->nr_groups == paste->info.values[INFO_GROUPS]))
		return;
	result->partial = true;
	result_warn(result, "freesp was given %s; it does not tell how full the file system is",
		    parts[scope]);
}

static void take_rows(struct result *result, const struct pasted_table *table)
{
	struct free_summary *space = &result->free;
	const uint32_t shift = log2_floor(result->block_bytes);

	for (uint32_t bin = 0; bin + shift < HISTOGRAM_BINS; bin++) {
		space->histogram.extents[bin + shift] = table->rows.extents[bin];
		space->histogram.bytes[bin + shift] = table->rows.bytes[bin] << shift;
	}
	space->bytes = histogram_bytes(&space->histogram);
	space->extents = histogram_extents(&space->histogram);
	space->is_coarse = result->has_free = true;
	if (table->unsure_blocks)
		result_warn(
			result,
			"some of its rows, with %.1f%% of the free bytes, span more than one doubling of length, and each counts in the bin of its mean; freesp without -e, -h or -m gives the bins exactly",
			100 * (double)(table->unsure_blocks << shift) / (double)space->bytes);
}

static int make_result(struct result *result, const struct paste *paste, struct error *err)
{
	enum freesp_scope scope = SCOPE_WHOLE;
	const struct pasted_table *table;

	while (scope + 1 < NR_SCOPES && !paste->tables[scope].nr_rows)
		scope++;
	table = &paste->tables[scope];
	snprintf(result->fs, sizeof(result->fs), "%s", paste->fs);
	result->block_bytes = paste->block_bytes ? paste->block_bytes : USUAL_BLOCK_BYTES;
	result->size_bytes = paste->total_blocks * result->block_bytes;
	if (!paste->block_bytes)
		result_warn(
			result,
			"it gives no block size, so 4 KiB is assumed; for another, add xfs_info's output or a line \"Blocksize: N\"");
	if (paste->info.has_changed)
		result_warn(result,
			    "it has xfs_info's output for two file systems; the last is used");
	take_rows(result, table);
	add_extremes(&result->free, paste);
	if (strcmp(paste->fs, "xfs") == 0) {
		xfs_info_to_geometry(&paste->info, result->block_bytes, &result->geometry);
		judge_scope(result, paste, scope);
	}
	compare_with_total(result,
			   paste->free_blocks ? paste->free_blocks : pasted_total_blocks(table),
			   paste->free_blocks || table->total_blocks);
	if (result->size_bytes && scope != SCOPE_REALTIME &&
	    max_u64(result->free.bytes, result->stated_free_bytes) > result->size_bytes)
		return error_set(err, EINVAL, "has more free space than its size of %s",
				 format_size(result->size_bytes).text);
	return 0;
}

int pasted_read(struct result *result, struct text_reader *reader, struct error *err)
{
	struct paste paste = { 0 };
	int ret = paste_read_lines(&paste, reader, err);

	if (ret == 0 && make_result(result, &paste, err))
		ret = error_wrap(err, "%s", text_name(reader));
	freesp_commands_free(&paste.commands);
	return ret;
}
