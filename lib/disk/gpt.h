/* Where the sectors of a GPT are, and what they become on a disk of another size. */
#ifndef LIB_DISK_GPT_H
#define LIB_DISK_GPT_H

#include "lib/dev/source.h"

struct draft;

/* Whether the second sector is marked as a GPT's header. */
bool gpt_is_marked(struct block_source *src, uint32_t sector_bytes);

struct gpt_bounds {
	struct extent usable;  /* where partitions may lie */
	uint64_t backup_bytes; /* the room that the second copy takes */
	uint64_t disk_bytes;   /* where that ends */
};

/* Fills @draft with the table, and parses it. Unless @draft is lenient, both copies must agree. */
int gpt_draft(struct draft *draft, struct gpt_bounds *bounds, struct error *err);

/* What differs on the new disk. All zeros is nothing. */
struct gpt_move {
	struct extent head;   /* the protective MBR and the first header */
	struct extent stale;  /* the old backup, which becomes zeros */
	struct extent backup; /* the new one, which may overlap it */
	uint8_t *head_bytes, *backup_bytes;
};

/*
 * For a disk of @size_bytes, which has room for the partitions and the backup. Only the first copy
 * of the table is read. Call gpt_move_free() whether or not this succeeds.
 */
int gpt_move_plan(struct gpt_move *move, struct block_source *src, uint32_t sector_bytes,
		  uint64_t size_bytes, struct error *err);
void gpt_move_free(struct gpt_move *move);

/* Changes @buf, which holds @range of the old disk, to hold that of the new one. */
void gpt_move_apply(const struct gpt_move *move, uint8_t *buf, struct extent range);

#endif
