/*
 * A boot loader ends the first sector in the same mark as an MBR, which is all that libblkid asks
 * for. And every mkfs clears that sector, but not every one the copy of a GPT at the end. On the
 * other hand a superblock may be left under a real table, and to believe its maps would lose the
 * partitions' data. So whatever could be a partition counts as one.
 */
#include "lib/dev/boot_sector.h"

#include <sys/types.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/base/util.h"
#include "lib/dev/mbr_fields.h"

#define GPT_MAGIC "EFI PART"
#define LARGEST_SECTOR_BYTES 4096

/* One that starts at 0 is the file system itself, as some boot loaders describe it to a BIOS. */
static bool lists_a_partition(int fd, const uint8_t *sector)
{
	for (size_t at = MBR_AT_ENTRIES; at < MBR_AT_MARK; at += MBR_ENTRY_BYTES) {
		const uint64_t start_bytes =
			get_le32(sector + at + MBR_ENTRY_AT_START) * KERNEL_SECTOR_BYTES;
		uint8_t first_byte;

		/* Only the end of the device reads as nothing. */
		if (start_bytes && get_le32(sector + at + MBR_ENTRY_AT_LENGTH) &&
		    pread(fd, &first_byte, sizeof(first_byte), (off_t)start_bytes) != 0)
			return true;
	}
	return false;
}

static bool has_gpt_header(const uint8_t *start)
{
	for (size_t at = KERNEL_SECTOR_BYTES; at <= LARGEST_SECTOR_BYTES; at *= 2)
		if (memcmp(start + at, GPT_MAGIC, strlen(GPT_MAGIC)) == 0)
			return true;
	return false;
}

bool boot_sector_disproves(int fd, const char *type)
{
	uint8_t start[2 * LARGEST_SECTOR_BYTES];

	if ((strcmp(type, "dos") != 0 && strcmp(type, "gpt") != 0) ||
	    pread(fd, start, sizeof(start), 0) != (ssize_t)sizeof(start))
		return false;
	return get_le16(start + MBR_AT_MARK) != MBR_BOOT_MARK ||
	       (!lists_a_partition(fd, start) && !has_gpt_header(start));
}
