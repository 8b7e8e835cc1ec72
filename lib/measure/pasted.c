#include "lib/measure/pasted.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "lib/measure/freesp_command.h"
#include "lib/measure/xfs_info.h"
#include "lib/text/units.h"

/* With the largest block, these keep every count of bytes under 2^63. */
#define MAX_BLOCKS (UINT64_C(1) << 46)
#define MAX_BLOCK_BYTES (64 * KIB)
#define MIN_BLOCK_BYTES 512
#define USUAL_BLOCK_BYTES (4 * KIB)
/* A mounted file system's figures are read at different moments. */
#define NOTICED_SHARE 0.01
/* A row's percentage has two decimals. */
#define PERCENT_ROUNDING 0.005
#define MIN_GROUP_BLOCKS 256
#define QUOTE_MARKS " \t>|#*:`"
#define WORD "%31s"

struct word {
	char text[32];
};

/* Its histogram counts blocks where it says bytes. */
struct table {
	struct freesp_command command;
	struct histogram rows;
	uint64_t nr_rows, last_from;
	double percent;
	uint64_t unsure_blocks; /* in rows that do not tell the bins of their extents */
	uint64_t total_blocks;	/* as freesp -s states it, or 0 */
};

struct paste {
	const char *fs; /* that of the tool whose rows were seen, or NULL */
	struct table current;
	bool in_freesp;			/* the last line was its heading or a row */
	struct table tables[NR_SCOPES]; /* those of the groups are added up */
	uint64_t nr_groups;		/* in that sum */
	bool has_unnamed_groups;	/* in it too */
	struct freesp_commands commands;
	struct xfs_info info;
	uint64_t block_bytes, total_blocks, free_blocks, min_kib, max_kib;
};

static int parse_blocks(const char *text, uint64_t *count, struct error *err)
{
	if (parse_count(text, count, err))
		return -1;
	return *count < MAX_BLOCKS ? 0 :
				     error_set(err, ERANGE, "%s is over the limit of 2^46", text);
}

/* Leaves *@value alone unless @label, and then a digit, is in @line. */
static int read_figure(const char *line, const char *label, uint64_t *value, struct error *err)
{
	const char *at = strstr(line, label);
	struct word word;

	if (!at || sscanf(at + strlen(label), " %31[^ \t(;\"]", word.text) != 1 ||
	    !strchr("0123456789", *word.text))
		return 0;
	for (char *last = strchr(word.text, '\0') - 1; *last == ',' || *last == '.'; last--)
		*last = '\0';
	return parse_blocks(word.text, value, err);
}

static int set_block_size(struct paste *paste, uint64_t block_bytes, struct error *err)
{
	if (block_bytes < MIN_BLOCK_BYTES || block_bytes > MAX_BLOCK_BYTES ||
	    (block_bytes & (block_bytes - 1)))
		return error_set(err, EINVAL, "%" PRIu64 " is not a block size", block_bytes);
	if (paste->block_bytes && paste->block_bytes != block_bytes)
		return error_set(err, EINVAL,
				 "gives blocks of %" PRIu64 " bytes, and an earlier line %" PRIu64,
				 block_bytes, paste->block_bytes);
	paste->block_bytes = block_bytes;
	return 0;
}

static int read_figures(struct paste *paste, const char *line, struct error *err)
{
	const struct xfs_info *info = &paste->info;
	uint64_t block_bytes = UINT64_MAX;

	if (xfs_info_read(&paste->info, line, MAX_BLOCKS, err) ||
	    (info->is_known[INFO_BLOCK_BYTES] &&
	     set_block_size(paste, info->values[INFO_BLOCK_BYTES], err)) ||
	    read_figure(line, "Blocksize:", &block_bytes, err) ||
	    read_figure(line, "Total blocks:", &paste->total_blocks, err) ||
	    read_figure(line, "Free blocks:", &paste->free_blocks, err) ||
	    (paste->current.nr_rows &&
	     read_figure(line, "total free blocks", &paste->current.total_blocks, err)) ||
	    read_figure(line, "Min. free extent:", &paste->min_kib, err) ||
	    read_figure(line, "Max. free extent:", &paste->max_kib, err))
		return -1;
	if (info->is_known[INFO_BLOCKS])
		paste->total_blocks = info->values[INFO_BLOCKS];
	return block_bytes == UINT64_MAX ? 0 : set_block_size(paste, block_bytes, err);
}

/* The free blocks that @table's rows are shares of: as stated, or else by their percentages. */
static uint64_t total_blocks_of(const struct table *table)
{
	const uint64_t blocks = histogram_bytes(&table->rows);
	const double slack = fmax(100 * NOTICED_SHARE, PERCENT_ROUNDING * (double)table->nr_rows);

	if (table->total_blocks)
		return table->total_blocks;
	if (!(table->percent > 0 && table->percent < 100 - slack))
		return blocks;
	return (uint64_t)fmin((double)blocks * 100 / table->percent, MAX_BLOCKS);
}

static int add_groups(struct paste *paste, const struct table *table, struct error *err)
{
	struct table *sum = &paste->tables[SCOPE_GROUPS];

	histogram_merge(&sum->rows, &table->rows);
	sum->nr_rows += table->nr_rows;
	sum->unsure_blocks += table->unsure_blocks;
	sum->total_blocks += total_blocks_of(table);
	paste->nr_groups += table->command.nr_new_groups;
	paste->has_unnamed_groups |= !table->command.is_shown || table->command.repeats_a_group;
	return max_u64(histogram_bytes(&sum->rows), sum->total_blocks) < MAX_BLOCKS ?
		       0 :
		       error_set(err, ERANGE, "the rows hold more than the limit of 2^46 blocks");
}

/* A mail may quote the same table again. Of tables that are no use as the whole, one will do. */
static int end_table(struct paste *paste, struct error *err)
{
	const struct table table = paste->current;
	const struct freesp_command command = table.command;
	struct table *kept = &paste->tables[command.scope];

	if (!table.nr_rows)
		return 0;
	paste->current = (struct table){ 0 };
	if (command.scope == SCOPE_GROUPS && (!command.repeats_a_group || !kept->nr_rows))
		return add_groups(paste, &table, err);
	if (!kept->nr_rows)
		*kept = table;
	if (command.scope == SCOPE_WHOLE &&
	    memcmp(&table.rows, &kept->rows, sizeof(table.rows)) != 0)
		return error_set(err, EINVAL,
				 "a second, different histogram ends here; keep only one");
	return 0;
}

struct row {
	uint64_t extents, blocks;
};

static void add_to_bin(struct table *table, uint64_t extents, uint64_t blocks)
{
	if (!extents)
		return;
	table->rows.extents[log2_floor(blocks / extents)] += extents;
	table->rows.bytes[log2_floor(blocks / extents)] += blocks;
}

/* Checks a row of the tool of @fs, and gives its counts, which are yet to go into their bins. */
static int start_row(struct paste *paste, const char *fs, uint64_t from, const struct word words[3],
		     struct row *row, struct error *err)
{
	struct table *table = &paste->current;
	struct error ignored;
	double percent;
	char number[32];

	if (paste->fs && strcmp(paste->fs, fs) != 0)
		return error_set(err, EINVAL,
				 "has rows of both e2freefrag and freesp; keep only one");
	paste->fs = fs;
	if (parse_blocks(words[0].text, &row->extents, err) ||
	    parse_blocks(words[1].text, &row->blocks, err) ||
	    (from <= table->last_from && end_table(paste, err)))
		return -1;
	if (row->extents ? row->blocks < row->extents : row->blocks != 0)
		return error_set(err, EINVAL, "%" PRIu64 " extents cannot hold %" PRIu64 " blocks",
				 row->extents, row->blocks);
	if (histogram_bytes(&table->rows) + row->blocks >= MAX_BLOCKS)
		return error_set(err, ERANGE, "the rows hold more than the limit of 2^46 blocks");
	snprintf(number, sizeof(number), "%.*s", (int)strcspn(words[2].text, "%"), words[2].text);
	table->percent += parse_number(number, &percent, &ignored) ? NAN : percent;
	table->last_from = from;
	if (!table->nr_rows++)
		table->command = freesp_commands_next(&paste->commands);
	return 0;
}

/* "512K... 1024K-  :  253  44914  15.33%". Returns 1, 0 if @line is no such row, or -1. */
static int read_e2freefrag_row(struct paste *paste, const char *line, struct error *err)
{
	struct word from, words[3];
	struct row row = { 0 };
	uint64_t from_bytes;
	int length = 0;

	if (sscanf(line, "%31[0-9KMGTPE] ... %*[0-9KMGTPEmax] - :%n", from.text, &length) != 1 ||
	    !length)
		return 0;
	if (sscanf(line + length, WORD WORD WORD, words[0].text, words[1].text, words[2].text) != 3)
		return error_set(err, EINVAL, "the row is cut short");
	if (parse_size(from.text, &from_bytes, err))
		return -1;
	if (!from_bytes || (from_bytes & (from_bytes - 1)))
		return error_set(err, EINVAL, "%s is not a power of two", from.text);
	if (start_row(paste, "ext4", from_bytes, words, &row, err))
		return -1;
	/* The mean is in blocks and the range in bytes, so each row tells the size of a block. */
	if (row.extents &&
	    set_block_size(paste, from_bytes >> log2_floor(row.blocks / row.extents), err))
		return error_set(err, EINVAL,
				 "%s extents from %s up to twice that cannot hold %s blocks",
				 words[0].text, from.text, words[1].text);
	add_to_bin(&paste->current, row.extents, row.blocks);
	return 1;
}

/* With -e, -h or -m a row may span several bins. Its two counts often still tell the lengths. */
static void add_range(struct table *table, const struct row *row, uint64_t from, uint64_t to)
{
	const uint64_t spare = row->blocks - row->extents * from;
	const uint64_t longest = row->extents == 1 ? row->blocks : min_u64(to, from + spare);
	const uint64_t shortest = row->extents == 1 ? row->blocks : from;
	/* The last row ends at the size of a group, which no free extent has. */
	const bool is_last_bin = from >= MIN_GROUP_BLOCKS && !(from & (from - 1)) && to == 2 * from;

	if (longest == from + 1) {
		add_to_bin(table, spare, spare * longest);
		add_to_bin(table, row->extents - spare, (row->extents - spare) * from);
		return;
	}
	add_to_bin(table, row->extents, row->blocks);
	if (log2_floor(shortest) != log2_floor(longest) && !is_last_bin)
		table->unsure_blocks += row->blocks;
}

static bool is_digits(const char *text)
{
	return *text && !text[strspn(text, "0123456789")];
}

/* "4  7  1682926  9974596  94.17". Returns as the last. */
static int read_freesp_row(struct paste *paste, const char *line, struct error *err)
{
	struct word words[5];
	const int count = sscanf(line, WORD WORD WORD WORD WORD, words[0].text, words[1].text,
				 words[2].text, words[3].text, words[4].text);
	const bool follows = paste->in_freesp;
	struct row row = { 0 };
	uint64_t from, to;

	paste->in_freesp = count >= 3 && strcmp(words[0].text, "from") == 0 &&
			   strcmp(words[1].text, "to") == 0 &&
			   strcmp(words[2].text, "extents") == 0;
	if (paste->in_freesp)
		return end_table(paste, err) ? -1 : 1;
	if (count < 2 || !is_digits(words[0].text) || !is_digits(words[1].text))
		return 0;
	/* With no heading above it, only a line that is a row in every way is taken for one. */
	if (!follows && (count < 5 || !is_digits(words[2].text) || !is_digits(words[3].text) ||
			 !strchr(words[4].text, '.') || strspn(words[0].text, "0")))
		return 0;
	if (count < 5)
		return error_set(err, EINVAL, "the row is cut short");
	if (parse_blocks(words[0].text, &from, err) || parse_blocks(words[1].text, &to, err))
		return -1;
	if (!from || to < from)
		return follows ? error_set(err, EINVAL, "%s to %s is no range of lengths",
					   words[0].text, words[1].text) :
				 0;
	if (start_row(paste, "xfs", from, words + 2, &row, err))
		return -1;
	if (row.extents &&
	    (row.blocks / row.extents < from || div_round_up(row.blocks, row.extents) > to))
		return error_set(err, EINVAL, "%s extents of %s to %s blocks cannot hold %s",
				 words[2].text, words[0].text, words[1].text, words[3].text);
	if (row.extents)
		add_range(&paste->current, &row, from, to);
	paste->in_freesp = true;
	return 1;
}

static int read_line(struct paste *paste, char *line, struct error *err)
{
	/* Mail programs turn three dots into one character, of as many bytes. */
	char *ellipsis = strstr(line, "\xe2\x80\xa6");
	int ret;

	if (ellipsis)
		memset(ellipsis, '.', 3);
	line += strspn(line, QUOTE_MARKS);
	if (!*line)
		return 0;
	ret = read_e2freefrag_row(paste, line, err);
	if (ret == 0)
		ret = read_freesp_row(paste, line, err);
	if (ret)
		return ret;
	ret = freesp_commands_read(&paste->commands, line, err);
	if (ret < 0 || (ret && end_table(paste, err)))
		return -1;
	return read_figures(paste, line, err);
}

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

static void take_rows(struct result *result, const struct table *table)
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
	const struct table *table;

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
	compare_with_total(result, paste->free_blocks ? paste->free_blocks : total_blocks_of(table),
			   paste->free_blocks || table->total_blocks);
	if (result->size_bytes && scope != SCOPE_REALTIME &&
	    max_u64(result->free.bytes, result->stated_free_bytes) > result->size_bytes)
		return error_set(err, EINVAL, "has more free space than its size of %s",
				 format_size(result->size_bytes).text);
	return 0;
}

static int read_lines(struct paste *paste, struct text_reader *reader, struct error *err)
{
	struct text_line line;
	int more;

	while ((more = text_next(reader, &line, err)) > 0)
		if (read_line(paste, line.text, err) < 0)
			return text_blame(reader, err);
	if (more < 0)
		return -1;
	if (!paste->fs)
		return error_set(
			err, EINVAL,
			"%s: is neither a disk image nor a result saved with --json, and has no rows of e2freefrag or freesp",
			text_name(reader));
	return end_table(paste, err) ? text_blame(reader, err) : 0;
}

int pasted_read(struct result *result, struct text_reader *reader, struct error *err)
{
	struct paste paste = { 0 };
	int ret = read_lines(&paste, reader, err);

	if (ret == 0 && make_result(result, &paste, err))
		ret = error_wrap(err, "%s", text_name(reader));
	freesp_commands_free(&paste.commands);
	return ret;
}
