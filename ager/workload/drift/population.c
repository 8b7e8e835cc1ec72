#include "ager/workload/drift/population.h"

#include <stdlib.h>

#include "lib/base/array.h"

int population_start(struct population *all, const struct workload_goal *goal, struct error *err)
{
	*all = (struct population){ .goal = goal };
	return folder_set_start(&all->folders, &goal->space, err);
}

void population_free(struct population *all)
{
	for (size_t i = 0; i < all->nr_files; i++)
		footprint_free(&all->files[i].footprint);
	free(all->files);
	free(all->queue);
	folder_set_free(&all->folders);
	*all = (struct population){ 0 };
}

uint64_t population_used_bytes(const struct population *all)
{
	return all->file_bytes + all->folders.used_bytes;
}

int population_queue(struct population *all, const struct op *op, struct error *err)
{
	if (array_reserve(all->queue, all->queue_capacity, all->queue_tail + 1, err))
		return -1;
	all->queue[all->queue_tail++] = *op;
	return 0;
}

bool population_take(struct population *all, struct op *op)
{
	if (all->queue_head == all->queue_tail)
		return false;
	*op = all->queue[all->queue_head++];
	if (all->queue_head == all->queue_tail)
		all->queue_head = all->queue_tail = 0;
	return true;
}

struct op_path population_path(const struct population *all, const struct drift_file *file,
			       enum name_kind name)
{
	return (struct op_path){ all->folders.folders[file->folders[name]].path, file->number };
}

static void recount(struct population *all, struct drift_file *file)
{
	const struct space *space = &all->goal->space;
	const uint64_t nr_blocks = footprint_blocks(&file->footprint, space->copy_on_write);
	const bool is_inline =
		space->inline_bytes && nr_blocks == 1 && file->size_bytes <= space->inline_bytes;

	all->file_bytes -= file->used_bytes;
	file->used_bytes =
		space_of_file(space, is_inline ? file->size_bytes : nr_blocks * space->block_bytes);
	if (file->folders[NAME_SOFTLINK] != ROOT_FOLDER)
		file->used_bytes += space_of_file(space, 0);
	all->file_bytes += file->used_bytes;
}

int population_add(struct population *all, uint32_t folder, struct error *err)
{
	if (array_reserve(all->files, all->capacity, all->nr_files + 1, err))
		return -1;
	all->files[all->nr_files++] =
		(struct drift_file){ .number = ++all->nr_births, .folders[NAME_OWN] = folder };
	folder_set_add_entry(&all->folders, folder);
	return 0;
}

/* Moving the end of a file zeroes the rest of the block that the end is in. */
static int rewrite_tail(const struct space *space, struct footprint *print, uint64_t end_bytes,
			struct error *err)
{
	const uint32_t block = (uint32_t)(end_bytes / space->block_bytes);

	if (!space->copy_on_write || end_bytes % space->block_bytes == 0)
		return 0;
	return footprint_write(print, (struct block_range){ block, block + 1 }, true, err);
}

static int change_footprint(const struct workload_goal *goal, struct footprint *print,
			    const struct op *op, struct error *err)
{
	const struct space *space = &goal->space;
	const uint64_t end_bytes = op->offset_bytes + op->length_bytes;
	const struct block_range outer = { (uint32_t)(op->offset_bytes / space->block_bytes),
					   (uint32_t)div_round_up(end_bytes, space->block_bytes) };
	const struct block_range inner = { (uint32_t)div_round_up(op->offset_bytes,
								  space->block_bytes),
					   (uint32_t)(end_bytes / space->block_bytes) };

	switch (op->kind) {
	case OP_CREATE:
	case OP_APPEND:
		if (rewrite_tail(space, print, op->offset_bytes, err))
			return -1;
		return footprint_allocate(print, (struct block_range){ inner.start, outer.end },
					  goal->data != DATA_ALL, err);
	case OP_WRITE:
	case OP_RANDOM_WRITE:
		return footprint_write(print, outer, space->copy_on_write, err);
	case OP_TRUNCATE:
		if (rewrite_tail(space, print, op->offset_bytes, err))
			return -1;
		return footprint_cut(print, (struct block_range){ inner.start, UINT32_MAX }, err);
	case OP_PUNCH:
		return footprint_cut(print, inner, err);
	default:
		return 0;
	}
}

int population_apply(struct population *all, struct drift_file *file, const struct op *op,
		     struct error *err)
{
	if (change_footprint(all->goal, &file->footprint, op, err))
		return -1;
	if (op->kind == OP_TRUNCATE)
		file->size_bytes = op->offset_bytes;
	else if (op->kind != OP_PUNCH)
		file->size_bytes = max_u64(file->size_bytes, op->offset_bytes + op->length_bytes);
	recount(all, file);
	return 0;
}

static void move_name(struct population *all, struct drift_file *file, enum name_kind name,
		      uint32_t folder)
{
	if (file->folders[name] != ROOT_FOLDER)
		folder_set_remove_entry(&all->folders, file->folders[name]);
	if (folder != ROOT_FOLDER)
		folder_set_add_entry(&all->folders, folder);
	file->folders[name] = folder;
}

static int remove_name(struct population *all, struct drift_file *file, enum name_kind name,
		       struct error *err)
{
	const struct op op = { .kind = OP_DELETE,
			       .of_softlink = name == NAME_SOFTLINK,
			       .path = population_path(all, file, name) };

	if (file->folders[name] == ROOT_FOLDER)
		return 0;
	move_name(all, file, name, ROOT_FOLDER);
	return population_queue(all, &op, err);
}

int population_name(struct population *all, struct drift_file *file, enum name_kind name,
		    uint32_t folder, struct error *err)
{
	static const enum op_kind kinds[NR_NAME_KINDS] = { OP_RENAME, OP_HARDLINK, OP_SOFTLINK };
	struct op op = { .kind = kinds[name], .path = population_path(all, file, NAME_OWN) };

	if (name != NAME_OWN && remove_name(all, file, name, err))
		return -1;
	move_name(all, file, name, folder);
	recount(all, file);
	op.other = population_path(all, file, name);
	return population_queue(all, &op, err);
}

int population_delete(struct population *all, struct drift_file *file, struct error *err)
{
	if (remove_name(all, file, NAME_SOFTLINK, err) ||
	    remove_name(all, file, NAME_HARDLINK, err) || remove_name(all, file, NAME_OWN, err))
		return -1;
	all->file_bytes -= file->used_bytes;
	footprint_free(&file->footprint);
	*file = all->files[--all->nr_files];
	return 0;
}
