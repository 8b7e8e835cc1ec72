#include "lib/disk/boot_records.h"

#include <stdlib.h>

#include "lib/disk/mbr.h"

/* An MBR does not state the size of its sectors, so its chain is followed for each up to 4 KiB. */
#define NR_CHAINS 4

struct boot_chain {
	struct mbr_link next;
	bool has_ended;
	size_t count;
	struct boot_record {
		uint64_t offset_bytes;
		uint8_t bytes[MBR_BYTES];
	} records[MBR_MAX_LINKS];
};

static bool holds_record(struct extent range, uint64_t offset_bytes)
{
	return range.start_bytes <= offset_bytes && offset_bytes + MBR_BYTES <= range.end_bytes;
}

static void follow(struct boot_chain *chain, uint64_t sector_bytes, const uint8_t *buf,
		   struct extent range)
{
	while (!chain->has_ended && holds_record(range, chain->next.at * sector_bytes)) {
		struct boot_record *record = &chain->records[chain->count++];

		record->offset_bytes = chain->next.at * sector_bytes;
		memcpy(record->bytes, buf + (record->offset_bytes - range.start_bytes), MBR_BYTES);
		chain->has_ended =
			!mbr_follow(&chain->next, record->bytes) || chain->count == MBR_MAX_LINKS;
	}
}

int boot_records_note(struct boot_records *records, const uint8_t *buf, struct extent range,
		      struct error *err)
{
	if (!range.start_bytes) {
		free(records->chains);
		records->chains = calloc(NR_CHAINS, sizeof(*records->chains));
	}
	if (!records->chains)
		return error_no_memory(err);
	for (size_t i = 0; i < NR_CHAINS; i++)
		follow(&records->chains[i], (uint64_t)MBR_BYTES << i, buf, range);
	return 0;
}

void boot_records_copy(const struct boot_records *records, uint8_t *buf, struct extent range)
{
	for (size_t i = 0; records->chains && i < NR_CHAINS; i++) {
		const struct boot_chain *chain = &records->chains[i];

		for (const struct boot_record *r = chain->records;
		     r < chain->records + chain->count; r++)
			if (holds_record(range, r->offset_bytes))
				memcpy(buf + (r->offset_bytes - range.start_bytes), r->bytes,
				       MBR_BYTES);
	}
}

void boot_records_free(struct boot_records *records)
{
	free(records->chains);
	records->chains = NULL;
}
