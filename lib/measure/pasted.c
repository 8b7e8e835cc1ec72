#include "lib/measure/pasted.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "lib/text/units.h"

/* With the largest block, these keep every count of bytes under 2^63. */
#define MAX_BLOCKS (UINT64_C(1) << 46)
#define MAX_BLOCK_BYTES (64 * KIB)
#define MIN_BLOCK_BYTES 512
#define USUAL_BLOCK_BYTES (4 * KIB)
/* A mounted file system's figures are read at different moments. */
#define NOTICED_SHARE 0.01
#define QUOTE_MARKS " \t>|#*:`"
#define WORD "%31s"

struct word {
	char text[32];
};

/* Its histogram counts blocks where it says bytes. */
struct table {
	struct histogram rows;
	uint64_t last_from;
	double percent;
};

struct paste {
	const char *fs; /* that of the tool whose rows were seen, or NULL */
	struct table first, current, sum;
	bool in_freesp;	    /* the last line was its heading or a row */
	bool by_group;	    /* freesp was asked for single allocation groups */
	bool has_wide_rows; /* which span several bins */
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
	/* Of xfs_info's lines, only that of the data section counts. */
	const bool is_geometry = starts_with(line, "data") && strstr(line, "bsize=");
	uint64_t block_bytes = UINT64_MAX;

	paste->by_group |= strstr(line, "freesp") && strstr(strstr(line, "freesp"), " -a");
	if (read_figure(line, is_geometry ? "bsize=" : "Blocksize:", &block_bytes, err) ||
	    read_figure(line, is_geometry ? "blocks=" : "Total blocks:", &paste->total_blocks,
			err) ||
	    read_figure(line, "Free blocks:", &paste->free_blocks, err) ||
	    read_figure(line, "total free blocks", &paste->free_blocks, err) ||
	    read_figure(line, "Min. free extent:", &paste->min_kib, err) ||
	    read_figure(line, "Max. free extent:", &paste->max_kib, err))
		return -1;
	return block_bytes == UINT64_MAX ? 0 : set_block_size(paste, block_bytes, err);
}

/* A mail may quote the same table again. */
static int end_table(struct paste *paste, struct error *err)
{
	const struct histogram *rows = &paste->current.rows;

	if (!paste->first.last_from)
		paste->first = paste->sum = paste->current;
	else if (paste->by_group)
		histogram_merge(&paste->sum.rows, rows);
	else if (memcmp(rows, &paste->first.rows, sizeof(*rows)) != 0)
		return error_set(err, EINVAL,
				 "a second, different histogram ends here; keep only one");
	paste->current = (struct table){ 0 };
	return 0;
}

/* Checks a row of the tool of @fs, and gives its counts. */
static int add_row(struct paste *paste, const char *fs, uint64_t from, const struct word words[3],
		   uint64_t *mean_blocks, struct error *err)
{
	struct table *table = &paste->current;
	uint64_t extents, blocks;
	struct error ignored;
	double percent;
	char number[32];

	if (paste->fs && strcmp(paste->fs, fs) != 0)
		return error_set(err, EINVAL,
				 "has rows of both e2freefrag and freesp; keep only one");
	paste->fs = fs;
	if (parse_blocks(words[0].text, &extents, err) ||
	    parse_blocks(words[1].text, &blocks, err) ||
	    (from <= table->last_from && end_table(paste, err)))
		return -1;
	if (extents ? blocks < extents : blocks != 0)
		return error_set(err, EINVAL, "%" PRIu64 " extents cannot hold %" PRIu64 " blocks",
				 extents, blocks);
	if (histogram_bytes(&paste->sum.rows) * paste->by_group + histogram_bytes(&table->rows) +
		    blocks >=
	    MAX_BLOCKS)
		return error_set(err, ERANGE, "the rows hold more than the limit of 2^46 blocks");
	snprintf(number, sizeof(number), "%.*s", (int)strcspn(words[2].text, "%"), words[2].text);
	table->percent += parse_number(number, &percent, &ignored) ? NAN : percent;
	table->last_from = from;
	*mean_blocks = extents ? blocks / extents : 0;
	if (extents) {
		table->rows.extents[log2_floor(*mean_blocks)] += extents;
		table->rows.bytes[log2_floor(*mean_blocks)] += blocks;
	}
	return 0;
}

/* "512K... 1024K-  :  253  44914  15.33%". Returns 1, 0 if @line is no such row, or -1. */
static int read_e2freefrag_row(struct paste *paste, const char *line, struct error *err)
{
	struct word from, words[3];
	uint64_t from_bytes, mean_blocks;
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
	if (add_row(paste, "ext4", from_bytes, words, &mean_blocks, err))
		return -1;
	/* The mean is in blocks and the range in bytes, so each row tells the size of a block. */
	if (mean_blocks && set_block_size(paste, from_bytes >> log2_floor(mean_blocks), err))
		return error_set(err, EINVAL,
				 "%s extents from %s up to twice that cannot hold %s blocks",
				 words[0].text, from.text, words[1].text);
	return 1;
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
	uint64_t from, to, mean_blocks;

	paste->in_freesp = count >= 3 && strcmp(words[0].text, "from") == 0 &&
			   strcmp(words[1].text, "to") == 0 &&
			   strcmp(words[2].text, "extents") == 0;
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
	if (add_row(paste, "xfs", from, words + 2, &mean_blocks, err))
		return -1;
	if (mean_blocks && (mean_blocks < from || mean_blocks > to))
		return error_set(err, EINVAL, "%s extents of %s to %s blocks cannot hold %s",
				 words[2].text, words[0].text, words[1].text, words[3].text);
	/* The last row ends at the size of a group, which no free extent has. */
	paste->has_wide_rows |= to > from && log2_floor(to - 1) != log2_floor(from);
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
	return ret ? ret : read_figures(paste, line, err);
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

static void compare_with_totals(struct result *result, const struct paste *paste)
{
	const double rows_bytes = (double)result->free.bytes;
	const uint64_t stated_bytes = paste->free_blocks * result->block_bytes;

	if (paste->by_group) {
		result_warn(result,
			    "freesp was given -a, so this is the sum of the groups that it shows");
	} else if (stated_bytes && fabs(rows_bytes / (double)stated_bytes - 1) > NOTICED_SHARE) {
		result->stated_free_bytes = stated_bytes;
		result_warn(
			result,
			"its rows add up to %s, which is %.0f%% of the %s that it says is free; the histogram and its totals are the rows', and the fullness is by the stated figure",
			format_size(result->free.bytes).text,
			100 * rows_bytes / (double)stated_bytes, format_size(stated_bytes).text);
	} else if (!stated_bytes && paste->sum.percent < 100 * (1 - NOTICED_SHARE)) {
		result_warn(result,
			    "its rows add up to %.0f%%, so some are missing; the rest are used",
			    paste->sum.percent);
	}
}

static int make_result(struct result *result, const struct paste *paste, struct error *err)
{
	struct free_summary *space = &result->free;
	uint32_t shift;

	snprintf(result->fs, sizeof(result->fs), "%s", paste->fs);
	result->block_bytes = paste->block_bytes ? paste->block_bytes : USUAL_BLOCK_BYTES;
	result->size_bytes = paste->total_blocks * result->block_bytes;
	shift = log2_floor(result->block_bytes);
	for (uint32_t bin = 0; bin + shift < HISTOGRAM_BINS; bin++) {
		space->histogram.extents[bin + shift] = paste->sum.rows.extents[bin];
		space->histogram.bytes[bin + shift] = paste->sum.rows.bytes[bin] << shift;
	}
	space->bytes = histogram_bytes(&space->histogram);
	space->extents = histogram_extents(&space->histogram);
	space->is_coarse = result->has_free = true;
	add_extremes(space, paste);
	if (!paste->block_bytes)
		result_warn(
			result,
			"it gives no block size, so 4 KiB is assumed; for another, add xfs_info's output or a line \"Blocksize: N\"");
	if (paste->has_wide_rows)
		result_warn(
			result,
			"some of its rows span more than a doubling of length; each counts in the bin of its mean");
	compare_with_totals(result, paste);
	if (result->size_bytes &&
	    max_u64(space->bytes, result->stated_free_bytes) > result->size_bytes)
		return error_set(err, EINVAL, "has more free space than its size of %s",
				 format_size(result->size_bytes).text);
	return 0;
}

int pasted_read(struct result *result, struct text_reader *reader, struct error *err)
{
	struct paste paste = { 0 };
	struct text_line line;
	int more;

	while ((more = text_next(reader, &line, err)) > 0)
		if (read_line(&paste, line.text, err) < 0)
			return text_blame(reader, err);
	if (more < 0)
		return -1;
	if (!paste.fs)
		return error_set(
			err, EINVAL,
			"%s: is neither a disk image nor a result saved with --json, and has no rows of e2freefrag or freesp",
			text_name(reader));
	if (end_table(&paste, err))
		return text_blame(reader, err);
	return make_result(result, &paste, err) ? error_wrap(err, "%s", text_name(reader)) : 0;
}
