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

static bool is_marked(const uint8_t *sector)
{
	return get_le16(sector + MBR_AT_MARK) == MBR_BOOT_MARK;
}

/* Each link counts from the start of the extended partition, which the first one gives. */
bool mbr_follow(struct mbr_link *link, const uint8_t *sector)
{
	const size_t entry = find_entry(sector, "\x05\x0f\x85");

	if (!entry || !is_marked(sector))
		return false;
	link->at = link->base + get_le32(sector + entry + MBR_ENTRY_AT_START);
	link->base = link->base ? link->base : link->at;
	return true;
}

static int take_chain(struct draft *draft, uint64_t *end_bytes, struct error *err)
{
	uint8_t sector[MBR_BYTES];
	struct mbr_link link = { 0 };

	for (uint32_t nr_links = 0; nr_links < MBR_MAX_LINKS; nr_links++) {
		const uint64_t at_bytes = link.at * draft->sector_bytes;
		const bool may_end = draft->is_lenient && nr_links;

		if (extent_set_overlaps(&draft->taken, at_bytes, 1))
			break;
		*end_bytes = max_u64(*end_bytes, at_bytes + draft->sector_bytes);
		if (*end_bytes > draft->src->size_bytes)
			return may_end ? 0 : draft_take(draft, link.at, 1, err);
		if (source_read(draft->src, sector, sizeof(sector), at_bytes, err))
			return -1;
		if (!is_marked(sector))
			return may_end ? 0 :
					 draft_damaged(draft, "a boot record lacks its mark", err);
		if (draft_take(draft, link.at, 1, err))
			return -1;
		if (!mbr_follow(&link, sector))
			return 0;
	}
	return draft_damaged(draft, "its chain of logical partitions has no end", err);
}

int mbr_draft(struct draft *draft, uint64_t *end_bytes, struct error *err)
{
	/* libfdisk complains of a disk that is larger than an MBR can count. */
	const uint64_t nr_sectors =
		draft->is_lenient ?
			UINT32_MAX :
			min_u64(draft->src->size_bytes / draft->sector_bytes, UINT32_MAX);

	if (take_chain(draft, end_bytes, err) || draft_parse(draft, nr_sectors, err))
		return -1;
	return fdisk_is_label(draft->fdisk, DOS) ? 0 : draft_damaged(draft, "it is no MBR", err);
}
