#include "lib/disk/mbr.h"

#include "lib/base/bytes.h"

/* The first entry whose type is among @types. */
static size_t find_entry(const uint8_t *sector, const char *types)
{
	for (size_t at = MBR_AT_ENTRIES; at < MBR_AT_MARK; at += MBR_ENTRY_BYTES)
		if (sector[at + MBR_ENTRY_AT_TYPE] && strchr(types, sector[at + MBR_ENTRY_AT_TYPE]))
			return at;
	return 0;
}

size_t mbr_find_protective(const uint8_t *sector)
{
	return find_entry(sector, "\xee");
}

size_t mbr_count_entries(const uint8_t *sector)
{
	size_t count = 0;

	for (size_t at = MBR_AT_ENTRIES; at < MBR_AT_MARK; at += MBR_ENTRY_BYTES)
		count += sector[at + MBR_ENTRY_AT_TYPE] != 0;
	return count;
}

/* Each link counts from the start of the extended partition, which the first one gives. */
static int take_chain(struct draft *draft, struct error *err)
{
	uint8_t sector[MBR_BYTES];
	uint64_t at = 0, base = 0;

	/* libfdisk follows fewer than this. */
	for (uint32_t nr_links = 0; nr_links < UINT8_MAX; nr_links++) {
		size_t link;

		if (extent_set_overlaps(&draft->taken, at * draft->sector_bytes, 1))
			break;
		if (draft_take(draft, at, 1, err) ||
		    source_read(draft->src, sector, sizeof(sector), at * draft->sector_bytes, err))
			return -1;
		if (get_le16(sector + MBR_AT_MARK) != MBR_BOOT_MARK)
			return draft_damaged(draft, "a boot record lacks its mark", err);
		link = find_entry(sector, "\x05\x0f\x85");
		if (!link)
			return 0;
		at = base + get_le32(sector + link + MBR_ENTRY_AT_START);
		base = base ? base : at;
	}
	return draft_damaged(draft, "its chain of logical partitions has no end", err);
}

int mbr_draft(struct draft *draft, struct error *err)
{
	/* libfdisk complains of a disk that is larger than an MBR can count. */
	const uint64_t nr_sectors =
		min_u64(draft->src->size_bytes / draft->sector_bytes, UINT32_MAX);

	if (take_chain(draft, err) || draft_parse(draft, nr_sectors, err))
		return -1;
	return fdisk_is_label(draft->fdisk, DOS) ? 0 : draft_damaged(draft, "it is no MBR", err);
}
