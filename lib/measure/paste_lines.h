/* The tables and figures in pasted text, as its lines give them. pasted.c judges what they mean. */
#ifndef LIB_MEASURE_PASTE_LINES_H
#define LIB_MEASURE_PASTE_LINES_H

#include "lib/frag/histogram.h"
#include "lib/measure/freesp_command.h"
#include "lib/measure/xfs_info.h"
#include "lib/text/reader.h"

/* A mounted file system's figures are read at different moments. */
#define NOTICED_SHARE 0.01

/* Its histogram counts blocks where it says bytes. */
struct pasted_table {
	struct freesp_command command;
	struct histogram rows;
	uint64_t nr_rows, last_from;
	double percent;
	uint64_t unsure_blocks; /* in rows that do not tell the bins of their extents */
	uint64_t total_blocks;	/* as freesp -s states it, or 0 */
};

struct paste {
	const char *fs; /* that of the tool whose rows were seen, or NULL */
	struct pasted_table current;
	bool in_freesp;			       /* the last line was its heading or a row */
	struct pasted_table tables[NR_SCOPES]; /* those of the groups are added up */
	uint64_t nr_groups;		       /* in that sum */
	bool has_unnamed_groups;	       /* in it too */
	struct freesp_commands commands;
	struct xfs_info info;
	uint64_t block_bytes, total_blocks, free_blocks, min_kib, max_kib;
};

/* Fills @paste, which is all zeros, or fails if there is no table. The caller frees its commands.
 */
int paste_read_lines(struct paste *paste, struct text_reader *reader, struct error *err);

/* The free blocks that @table's rows are shares of: as stated, or else by their percentages. */
uint64_t pasted_total_blocks(const struct pasted_table *table);

#endif
