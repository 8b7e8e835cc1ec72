#include "lib/disk/gpt.h"

#include <stdlib.h>

#include "lib/base/bytes.h"
#include "lib/base/fdio.h"
#include "lib/disk/mbr.h"

#define GPT_MAGIC "EFI PART"
#define MAX_ENTRIES_BYTES MIB

enum header_field {
	AT_OTHER_HEADER = 32,
	AT_FIRST_USABLE = 40,
	AT_LAST_USABLE = 48,
	AT_ENTRIES = 72,
	AT_NR_ENTRIES = 80,
	AT_ENTRY_BYTES = 84,
	HEADER_BYTES = 92,
};

/* One of the two. Only libfdisk checks it; this much is needed to hand it the right sectors. */
struct copy {
	uint8_t header[HEADER_BYTES];
	uint64_t other_sector;
	uint64_t nr_entry_sectors;
};

bool gpt_is_marked(struct block_source *src, uint32_t sector_bytes)
{
	char magic[sizeof(GPT_MAGIC) - 1];
	struct error ignored;

	return source_read(src, magic, sizeof(magic), sector_bytes, &ignored) == 0 &&
	       memcmp(magic, GPT_MAGIC, sizeof(magic)) == 0;
}

static int take_copy(struct draft *draft, uint64_t sector, struct copy *copy, struct error *err)
{
	const uint8_t *header = copy->header;
	uint64_t entries_bytes;

	if (draft_take(draft, sector, 1, err) ||
	    source_read(draft->src, copy->header, HEADER_BYTES, sector * draft->sector_bytes, err))
		return -1;
	if (memcmp(header, GPT_MAGIC, strlen(GPT_MAGIC)) != 0)
		return draft_damaged(draft,
				     sector == 1 ? "the GPT's first header is missing" :
						   "the backup GPT is missing",
				     err);
	entries_bytes =
		(uint64_t)get_le32(header + AT_NR_ENTRIES) * get_le32(header + AT_ENTRY_BYTES);
	if (!entries_bytes || entries_bytes > MAX_ENTRIES_BYTES)
		return draft_damaged(draft, "the GPT has no entries, or over 1 MiB of them", err);
	copy->other_sector = get_le64(header + AT_OTHER_HEADER);
	copy->nr_entry_sectors = div_round_up(entries_bytes, draft->sector_bytes);
	return draft_take(draft, get_le64(header + AT_ENTRIES), copy->nr_entry_sectors, err);
}

/* Returns where the protective entry has its length, or 0 after an error. */
static size_t take_start(struct draft *draft, struct copy *first, struct error *err)
{
	uint8_t mbr[MBR_BYTES], any_length[4];
	size_t at;

	if (draft_take(draft, 0, 1, err) || take_copy(draft, 1, first, err) ||
	    source_read(draft->src, mbr, sizeof(mbr), 0, err))
		return 0;
	if (!mbr_find_protective(mbr) ||
	    first->other_sector >= (draft->is_lenient ? DRAFT_MAX_BYTES : draft->src->size_bytes) /
					   draft->sector_bytes ||
	    first->other_sector <= first->nr_entry_sectors + 2) {
		draft_damaged(draft, "the backup GPT lies outside the disk", err);
		return 0;
	}
	/* A disk that has grown is not damaged, and this length suits every size. */
	at = mbr_find_protective(mbr) + MBR_ENTRY_AT_LENGTH;
	put_le32(any_length, UINT32_MAX);
	return fd_write_at(draft->fd, draft->src->name, any_length, sizeof(any_length), at, err) ?
		       0 :
		       at;
}

static int parse(struct draft *draft, uint64_t nr_sectors, struct error *err)
{
	if (draft_parse(draft, nr_sectors, err))
		return -1;
	return fdisk_is_label(draft->fdisk, GPT) ?
		       0 :
		       draft_damaged(draft, "neither copy of the GPT is valid", err);
}

static bool same_fields(const struct copy *a, const struct copy *b, size_t from, size_t to)
{
	return memcmp(a->header + from, b->header + from, to - from) == 0;
}

int gpt_draft(struct draft *draft, struct gpt_bounds *bounds, struct error *err)
{
	const uint64_t unit = draft->sector_bytes;
	struct copy first, second;
	uint64_t end_sector;

	if (!take_start(draft, &first, err) ||
	    (!draft->is_lenient && take_copy(draft, first.other_sector, &second, err)) ||
	    parse(draft, first.other_sector + 1, err))
		return -1;
	/* The last field is the checksum of the entries. */
	if (!draft->is_lenient && (!same_fields(&first, &second, AT_FIRST_USABLE, AT_ENTRIES) ||
				   !same_fields(&first, &second, AT_NR_ENTRIES, HEADER_BYTES)))
		return draft_damaged(draft, "the two copies of the GPT differ", err);
	end_sector = min_u64(get_le64(first.header + AT_LAST_USABLE) + 1,
			     first.other_sector - first.nr_entry_sectors);
	*bounds = (struct gpt_bounds){
		.usable = { get_le64(first.header + AT_FIRST_USABLE) * unit, end_sector * unit },
		.backup_bytes = (first.nr_entry_sectors + 1) * unit,
		.disk_bytes = (first.other_sector + 1) * unit,
	};
	return 0;
}

/* On reading a table whose backup is not at the end, libfdisk puts it there. */
static int rewrite(struct draft *draft, uint64_t nr_sectors, bool minimize, struct error *err)
{
	if (parse(draft, nr_sectors, err))
		return -1;
	fdisk_gpt_enable_minimize(fdisk_get_label(draft->fdisk, NULL), minimize);
	if (fdisk_write_disklabel(draft->fdisk))
		return error_set(err, EUCLEAN, "%s: libfdisk cannot move its backup GPT",
				 draft->src->name);
	return 0;
}

/*
 * libfdisk refuses a table whose usable sectors pass the end of the disk, and overlooks a backup
 * that does so by just one. So the way to a smaller disk is by the least one, and then by one that
 * is two sectors too long.
 */
static int resize(struct draft *draft, uint64_t old_sectors, uint64_t new_sectors,
		  struct error *err)
{
	if (new_sectors < old_sectors &&
	    (rewrite(draft, old_sectors, true, err) || rewrite(draft, new_sectors + 2, false, err)))
		return -1;
	return rewrite(draft, new_sectors, false, err);
}

static int read_back(const struct draft *draft, uint8_t **bytes, struct extent range,
		     struct error *err)
{
	*bytes = malloc(extent_bytes(&range));
	if (!*bytes)
		return error_no_memory(err);
	return fd_read_at(draft->fd, draft->src->name, *bytes, extent_bytes(&range),
			  range.start_bytes, err);
}

static int plan_move(struct gpt_move *move, struct draft *draft, uint64_t nr_sectors,
		     struct error *err)
{
	const uint64_t unit = draft->sector_bytes;
	struct copy first;
	const size_t length_at = take_start(draft, &first, err);

	if (!length_at)
		return -1;
	if (first.other_sector + 1 == nr_sectors)
		return 0;
	move->head = (struct extent){ 0, 2 * unit };
	move->stale = (struct extent){ (first.other_sector - first.nr_entry_sectors) * unit,
				       (first.other_sector + 1) * unit };
	move->backup = (struct extent){ (nr_sectors - 1 - first.nr_entry_sectors) * unit,
					nr_sectors * unit };
	/* libfdisk writes a new protective MBR, which would lose a boot flag. */
	if (resize(draft, first.other_sector + 1, nr_sectors, err) ||
	    read_back(draft, &move->backup_bytes, move->backup, err) ||
	    read_back(draft, &move->head_bytes, move->head, err) ||
	    source_read(draft->src, move->head_bytes, unit, 0, err))
		return -1;
	/* In a hybrid, the protective entry covers only the table. */
	if (mbr_count_entries(move->head_bytes) == 1)
		put_le32(move->head_bytes + length_at,
			 (uint32_t)min_u64(nr_sectors - 1, UINT32_MAX));
	if (get_le64(move->head_bytes + unit + AT_OTHER_HEADER) == nr_sectors - 1)
		return 0;
	return error_set(err, EUCLEAN, "%s: libfdisk has not moved its backup GPT",
			 draft->src->name);
}

int gpt_move_plan(struct gpt_move *move, struct block_source *src, uint32_t sector_bytes,
		  uint64_t size_bytes, struct error *err)
{
	struct draft draft;
	int ret = draft_open(&draft, src, sector_bytes, err);

	*move = (struct gpt_move){ 0 };
	draft.is_lenient = true;
	if (!ret)
		ret = plan_move(move, &draft, size_bytes / sector_bytes, err);
	draft_close(&draft);
	return ret;
}

void gpt_move_free(struct gpt_move *move)
{
	free(move->head_bytes);
	free(move->backup_bytes);
	*move = (struct gpt_move){ 0 };
}

/* Without @bytes, zeros. */
static void overlay(uint8_t *buf, struct extent range, const uint8_t *bytes, struct extent place)
{
	const uint64_t start = max_u64(range.start_bytes, place.start_bytes);
	const uint64_t end = min_u64(range.end_bytes, place.end_bytes);

	if (start >= end)
		return;
	buf += start - range.start_bytes;
	if (bytes)
		memcpy(buf, bytes + (start - place.start_bytes), end - start);
	else
		memset(buf, 0, end - start);
}

void gpt_move_apply(const struct gpt_move *move, uint8_t *buf, struct extent range)
{
	overlay(buf, range, move->head_bytes, move->head);
	overlay(buf, range, NULL, move->stale);
	overlay(buf, range, move->backup_bytes, move->backup);
}
