#include "lib/measure/paste_lines.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "lib/text/units.h"

/* With the largest block, these keep every count of bytes under 2^63. */
#define MAX_BLOCKS (UINT64_C(1) << 46)
#define MAX_BLOCK_BYTES (64 * KIB)
#define MIN_BLOCK_BYTES 512
/* A row's percentage has two decimals. */
#define PERCENT_ROUNDING 0.005
#define MIN_GROUP_BLOCKS 256
#define QUOTE_MARKS " \t>|#*:`"
#define WORD "%31s"

struct word {
	char text[32];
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

uint64_t pasted_total_blocks(const struct pasted_table *table)
{
	const uint64_t blocks = histogram_bytes(&table->rows);
	const double slack = fmax(100 * NOTICED_SHARE, PERCENT_ROUNDING * (double)table->nr_rows);

	if (table->total_blocks)
		return table->total_blocks;
	if (!(table->percent > 0 && table->percent < 100 - slack))
		return blocks;
	return (uint64_t)fmin((double)blocks * 100 / table->percent, MAX_BLOCKS);
}

static int add_groups(struct paste *paste, const struct pasted_table *table, struct error *err)
{
	struct pasted_table *sum = &paste->tables[SCOPE_GROUPS];

	histogram_merge(&sum->rows, &table->rows);
	sum->nr_rows += table->nr_rows;
	sum->unsure_blocks += table->unsure_blocks;
	sum->total_blocks += pasted_total_blocks(table);
	paste->nr_groups += table->command.nr_new_groups;
	paste->has_unnamed_groups |= !table->command.is_shown || table->command.repeats_a_group;
	return max_u64(histogram_bytes(&sum->rows), sum->total_blocks) < MAX_BLOCKS ?
		       0 :
		       error_set(err, ERANGE, "the rows hold more than the limit of 2^46 blocks");
}

/* A mail may quote the same table again. Of tables that are no use as the whole, one will do. */
static int end_table(struct paste *paste, struct error *err)
{
	const struct pasted_table table = paste->current;
	const struct freesp_command command = table.command;
	struct pasted_table *kept = &paste->tables[command.scope];

	if (!table.nr_rows)
		return 0;
	paste->current = (struct pasted_table){ 0 };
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

static void add_to_bin(struct pasted_table *table, uint64_t extents, uint64_t blocks)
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
	struct pasted_table *table = &paste->current;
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
static void add_range(struct pasted_table *table, const struct row *row, uint64_t from, uint64_t to)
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

int paste_read_lines(struct paste *paste, struct text_reader *reader, struct error *err)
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
