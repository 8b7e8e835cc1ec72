#include "rollback/undo/crop.h"

#include "lib/cli/output.h"
#include "lib/fs/fs.h"
#include "lib/fs/stated_size.h"
#include "lib/image/fit.h"
#include "lib/image/length.h"

static int take_start(struct crop *crop, uint64_t size_bytes, struct error *err)
{
	crop->within.size_bytes = crop->raw->size_bytes = size_bytes;
	crop->source = crop->raw;
	return extent_set_add(&crop->taken, 0, size_bytes, err);
}

/* The table is sound on the whole device. Is it so on the first @size_bytes too? */
static bool table_ends_within(const struct crop *crop, uint64_t size_bytes)
{
	struct block_source start = *crop->raw;
	struct disk_table table;
	struct error ignored;

	start.size_bytes = size_bytes;
	return disk_table_read(&table, &start, &ignored) == 0;
}

static int add_place(struct extent_set *set, struct extent place, struct error *err)
{
	return extent_set_add(set, place.start_bytes, extent_bytes(&place), err);
}

static int move_backup_back(struct crop *crop, const struct image_facts *old,
			    const struct disk_table *table, struct error *err)
{
	const struct extent_set no_gaps = { 0 };
	struct shape *shape = &crop->shape;
	const struct gpt_move *move = &shape->move;

	if (gpt_move_plan(&shape->move, crop->raw, table->sector_bytes, old->original_bytes, err))
		return -1;
	if (!move->backup.end_bytes)
		return take_start(crop, old->original_bytes, err);
	/* The old image had bytes of its own after its backup, which would be lost. */
	if (old->gpt_is_moved && !extent_set_covers(&crop->changes, move->backup.start_bytes,
						    extent_bytes(&move->backup)))
		return take_start(crop, crop->raw->size_bytes, err);
	shape->body.end_bytes = move->backup.start_bytes;
	crop->source = &shape->source;
	if (shape_settle(shape, crop->raw, &no_gaps, crop->raw->name, err) ||
	    add_place(&crop->changes, move->head, err) ||
	    add_place(&crop->changes, move->backup, err) ||
	    extent_set_add(&crop->taken, 0, shape->size_bytes, err))
		return -1;
	return add_place(&crop->taken, move->stale, err);
}

static int crop_disk(struct crop *crop, const struct image_facts *old,
		     const struct disk_table *table, struct error *err)
{
	if (table->least_bytes > old->original_bytes)
		return take_start(crop, crop->raw->size_bytes, err);
	if (!table->is_gpt || table_ends_within(crop, old->original_bytes))
		return take_start(crop, old->original_bytes, err);
	return move_backup_back(crop, old, table, err);
}

/* Whether what @raw holds, which is no sound table, is proved to end within @size_bytes. */
static bool ends_within(struct block_source *raw, const struct probe *probe, uint64_t size_bytes)
{
	const uint64_t stated_bytes = stated_size_of(raw, probe);
	struct disk_table table;
	struct error ignored;

	if (stated_bytes)
		return stated_bytes <= size_bytes;
	return disk_table_read_leniently(&table, raw, &ignored) == 0 &&
	       !table.is_beside_superblock &&
	       max_u64(table.disk_bytes, table.least_bytes) <= size_bytes;
}

/* The size of a file system whose superblock is up to date, and whose every structure is known. */
static uint64_t sure_size(struct block_source *raw)
{
	struct error ignored;
	struct fs *fs = NULL;
	const uint64_t size_bytes =
		fs_open(&fs, raw, &ignored) == 0 && !*fs->doubt ? fs->size_bytes : 0;

	fs_close(fs);
	return size_bytes;
}

int crop_open(struct crop *crop, const struct baseline *baseline, const struct extent_set *dirty,
	      struct error *err)
{
	const struct image_facts *old = image_facts(baseline->image);
	const uint64_t device_bytes = baseline->dev->size_bytes;
	uint64_t size_bytes = baseline->size_bytes, fs_bytes;
	struct disk_table table;
	struct error ignored;
	struct probe probe;

	crop->within = *baseline->dev;
	if (source_from_device(&crop->raw, &crop->within, err) ||
	    image_add_changes(baseline->image, &crop->changes, err))
		return -1;
	if (device_bytes <= old->original_bytes)
		return take_start(crop, size_bytes, err);
	/* An old image with a table in doubt has no end that a backup GPT could go back to. */
	if (disk_table_read(&table, crop->raw, &ignored) == 0)
		return table.is_gpt && image_table_warning(baseline->image) ?
			       take_start(crop, device_bytes, err) :
			       crop_disk(crop, old, &table, err);
	fs_bytes = sure_size(crop->raw);
	if (fs_bytes)
		return take_start(crop, max_u64(old->original_bytes, fs_bytes), err);
	if (probe_source(crop->raw, &probe, err))
		return -1;
	if (extent_set_end(dirty) > size_bytes ||
	    (!probe_is_blank(&probe) && !ends_within(crop->raw, &probe, size_bytes)))
		return take_start(crop, device_bytes, err);
	if (probe_is_blank(&probe))
		cli_warn(
			baseline->cli,
			"%s: holds nothing known, so only as much as %s has is saved; if more is in use, save it with imgstore save",
			baseline->args->device, baseline->image_name);
	return take_start(crop, size_bytes, err);
}

void crop_close(struct crop *crop)
{
	shape_free(&crop->shape);
	source_close(crop->raw);
	extent_set_free(&crop->taken);
	extent_set_free(&crop->changes);
}
