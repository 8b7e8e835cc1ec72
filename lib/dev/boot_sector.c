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

enum {
	AT_ENTRIES = 446,
	AT_MARK = 510,
	ENTRY_BYTES = 16,
	ENTRY_AT_START = 8,
	ENTRY_AT_LENGTH = 12,
};

#define BOOT_MARK 0xaa55
#define GPT_MAGIC "EFI PART"
#define LARGEST_SECTOR_BYTES 4096

/* One that starts at 0 is the file system itself, as some boot loaders describe it to a BIOS. */
static bool lists_a_partition(int fd, const uint8_t *sector)
{
	for (size_t at = AT_ENTRIES; at < AT_MARK; at += ENTRY_BYTES) {
		const uint64_t start_bytes =
			get_le32(sector + at + ENTRY_AT_START) * KERNEL_SECTOR_BYTES;
		uint8_t first_byte;

		/* Only the end of the device reads as nothing. */
		if (start_bytes && get_le32(sector + at + ENTRY_AT_LENGTH) &&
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
	return get_le16(start + AT_MARK) != BOOT_MARK ||
	       (!lists_a_partition(fd, start) && !has_gpt_header(start));
}
