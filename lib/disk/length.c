#include "lib/disk/length.h"

#include <inttypes.h>

#include "lib/disk/table.h"
#include "lib/fs/stated_size.h"

static bool cuts_a_partition(const struct disk_table *table, const struct block_source *src,
			     struct error *what)
{
	disk_table_for_each(p, table)
		if (!p->is_extended && disk_partition_check(p, src->name, src->size_bytes, what))
			return true;
	if (table->records_end_bytes <= src->size_bytes)
		return false;
	error_format(what, EUCLEAN, false,
		     "%s: is cut short: it has %" PRIu64
		     " bytes, and its logical partitions go on after offset %" PRIu64,
		     src->name, src->size_bytes, table->records_end_bytes);
	return true;
}

static bool cuts_a_file_system(const struct disk_table *table, struct block_source *disk,
			       struct error *what)
{
	bool cuts = false;

	disk_table_for_each(p, table) {
		struct block_source *src = NULL;
		struct error ignored;

		if (!cuts && !p->is_extended && disk_partition_open(&src, disk, p, &ignored) == 0)
			cuts = stated_size_check(src, what) != 0;
		source_close(src);
	}
	return cuts;
}

enum shortfall length_find_shortfall(struct block_source *src, struct error *what)
{
	struct disk_table table;
	struct error no_table;

	if (disk_table_read_leniently(&table, src, &no_table))
		return stated_size_check(src, what) ? SHORTFALL_OF_DATA : SHORTFALL_NONE;
	if (cuts_a_partition(&table, src, what))
		return table.is_beside_superblock ? SHORTFALL_IN_PARTITION : SHORTFALL_OF_DATA;
	if (cuts_a_file_system(&table, src, what))
		return SHORTFALL_IN_PARTITION;
	if (table.disk_bytes <= src->size_bytes)
		return SHORTFALL_NONE;
	if (table.is_gpt)
		error_format(
			what, EUCLEAN, false,
			"%s: is cut short before its backup GPT; as it is, Linux finds its partitions only on a disk of %" PRIu64
			" bytes or more, and imgstore restore adapts the GPT to a smaller device of at least %" PRIu64
			" bytes",
			src->name, table.disk_bytes, table.least_bytes);
	else
		error_format(what, EUCLEAN, false,
			     "%s: is cut short within its extended partition: it has %" PRIu64
			     " bytes, and that ends at %" PRIu64,
			     src->name, src->size_bytes, table.disk_bytes);
	return SHORTFALL_OF_TABLE;
}
