/* libblkid gives a size only in later releases, and then for few types. */
#include "lib/fs/stated_size.h"

#include <inttypes.h>

#include "lib/base/bytes.h"
#include "lib/fs/fs.h"

#define SUPERBLOCK_BYTES 512

static uint64_t times(uint64_t count, uint64_t unit_bytes)
{
	return unit_bytes && count <= UINT64_MAX / unit_bytes ? count * unit_bytes : 0;
}

static uint64_t shifted(uint64_t count, uint64_t bits)
{
	return bits < 64 ? times(count, UINT64_C(1) << bits) : 0;
}

static uint64_t fat_size(const uint8_t *boot)
{
	enum {
		AT_SECTOR_BYTES = 11,
		AT_FEW_SECTORS = 19,
		AT_SECTORS = 32
	};
	const uint16_t nr_few = get_le16(boot + AT_FEW_SECTORS);

	return times(nr_few ? nr_few : get_le32(boot + AT_SECTORS),
		     get_le16(boot + AT_SECTOR_BYTES));
}

/* The copy of the boot sector comes after this, and nothing is lost with it. */
static uint64_t ntfs_size(const uint8_t *boot)
{
	enum {
		AT_SECTOR_BYTES = 11,
		AT_SECTORS = 40
	};

	return times(get_le64(boot + AT_SECTORS), get_le16(boot + AT_SECTOR_BYTES));
}

static uint64_t exfat_size(const uint8_t *boot)
{
	enum {
		AT_SECTORS = 72,
		AT_SECTOR_BITS = 108
	};

	return shifted(get_le64(boot + AT_SECTORS), boot[AT_SECTOR_BITS]);
}

static uint64_t squashfs_size(const uint8_t *super)
{
	enum {
		AT_USED_BYTES = 40
	};

	return get_le64(super + AT_USED_BYTES);
}

/* With further devices, the count covers those too. */
static uint64_t erofs_size(const uint8_t *super)
{
	enum {
		AT_BLOCK_BITS = 12,
		AT_BLOCKS = 36,
		AT_EXTRA_DEVICES = 86
	};

	return get_le16(super + AT_EXTRA_DEVICES) ?
		       0 :
		       shifted(get_le32(super + AT_BLOCKS), super[AT_BLOCK_BITS]);
}

static uint64_t iso9660_size(const uint8_t *descriptor)
{
	enum {
		AT_BLOCKS = 80,
		AT_BLOCK_BYTES = 128
	};

	return memcmp(descriptor, "\1CD001", 6) == 0 ?
		       times(get_le32(descriptor + AT_BLOCKS),
			     get_le16(descriptor + AT_BLOCK_BYTES)) :
		       0;
}

/* One that is wrapped in an HFS starts otherwise. */
static uint64_t hfsplus_size(const uint8_t *header)
{
	enum {
		AT_BLOCK_BYTES = 40,
		AT_BLOCKS = 44
	};

	return *header == 'H' ?
		       times(get_be32(header + AT_BLOCKS), get_be32(header + AT_BLOCK_BYTES)) :
		       0;
}

static uint64_t nilfs_size(const uint8_t *super)
{
	enum {
		AT_MAGIC = 6,
		AT_DEVICE_BYTES = 32,
		MAGIC = 0x3434
	};

	return get_le16(super + AT_MAGIC) == MAGIC ? get_le64(super + AT_DEVICE_BYTES) : 0;
}

static uint64_t minix_size(const uint8_t *super)
{
	enum {
		AT_V1_ZONES = 2,
		AT_MAGIC = 16,
		AT_ZONES = 20,
		AT_V3_MAGIC = 24,
		AT_V3_BLOCK_BYTES = 28
	};

	if (get_le16(super + AT_V3_MAGIC) == 0x4d5a)
		return times(get_le32(super + AT_ZONES), get_le16(super + AT_V3_BLOCK_BYTES));
	if (super[AT_MAGIC + 1] == 0x24)
		return get_le32(super + AT_ZONES) * KIB;
	return super[AT_MAGIC + 1] == 0x13 ? get_le16(super + AT_V1_ZONES) * KIB : 0;
}

static const struct {
	const char *type;
	uint64_t superblock_bytes;
	uint64_t (*size)(const uint8_t *super);
} types[] = {
	{ "vfat", 0, fat_size },	  { "ntfs", 0, ntfs_size },
	{ "exfat", 0, exfat_size },	  { "squashfs", 0, squashfs_size },
	{ "erofs", KIB, erofs_size },	  { "iso9660", 32 * KIB, iso9660_size },
	{ "hfsplus", KIB, hfsplus_size }, { "nilfs2", KIB, nilfs_size },
	{ "minix", KIB, minix_size },
};

static uint64_t size_without_reader(struct block_source *src, const struct probe *probe)
{
	uint8_t super[SUPERBLOCK_BYTES];
	struct error ignored;

	for (size_t i = 0; i < ARRAY_SIZE(types) && !*probe->partition_table; i++)
		if (strcmp(probe->type, types[i].type) == 0 &&
		    source_read(src, super, sizeof(super), types[i].superblock_bytes, &ignored) ==
			    0)
			return types[i].size(super);
	return 0;
}

uint64_t stated_size_of(struct block_source *src, const struct probe *probe)
{
	const uint64_t size_bytes = size_without_reader(src, probe);

	return size_bytes ? size_bytes : fs_stated_size(src);
}

int stated_size_check(struct block_source *src, struct error *err)
{
	struct error ignored;
	struct probe probe;
	const uint64_t size_bytes =
		probe_source(src, &probe, &ignored) ? 0 : size_without_reader(src, &probe);

	if (size_bytes <= src->size_bytes)
		return size_bytes ? 0 : fs_check_length(src, err);
	return error_set(err, EUCLEAN,
			 "%s: the %s file system is cut short: only %" PRIu64 " of its %" PRIu64
			 " bytes are there",
			 src->name, probe.type, src->size_bytes, size_bytes);
}
