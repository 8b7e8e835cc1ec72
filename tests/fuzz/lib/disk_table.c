/* A small raw disk: a table that is called sound must be so, also with its backup moved. */
#include "tests/fuzz/fuzz.h"

#include "lib/disk/gpt.h"
#include "lib/disk/length.h"
#include "lib/disk/table.h"

static void check_apart(const struct disk_table *table, uint64_t size_bytes)
{
	struct extent_set taken = { 0 };
	struct error err;

	disk_table_for_each(p, table) {
		const uint64_t start = p->place.start_bytes, length = extent_bytes(&p->place);

		if (p->is_extended)
			continue;
		if (!start || !range_fits(start, length, min_u64(table->least_bytes, size_bytes)) ||
		    extent_set_overlaps(&taken, start, length) ||
		    extent_set_add(&taken, start, length, &err))
			abort();
	}
	extent_set_free(&taken);
}

static void check_move(const struct disk_table *table, struct block_source *src,
		       uint64_t size_bytes)
{
	struct gpt_move move;
	struct error err;

	if (gpt_move_plan(&move, src, table->sector_bytes, size_bytes, &err) == 0 &&
	    move.backup.end_bytes) {
		disk_table_for_each(p, table)
			if (p->place.end_bytes >
			    min_u64(move.backup.start_bytes, move.stale.start_bytes))
				abort();
	}
	gpt_move_free(&move);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct fuzz_file file = fuzz_file_of(data, size);
	struct block_source *src;
	struct disk_table table;
	struct error err;

	if (source_open_raw(&src, file.path, &err))
		abort();
	if (disk_table_read(&table, src, &err) == 0) {
		check_apart(&table, size);
		if (table.is_gpt) {
			check_move(&table, src, table.least_bytes);
			check_move(&table, src, 2 * size);
		}
	}
	length_find_shortfall(src, &err);
	source_close(src);
	close(file.fd);
	return 0;
}
