#include "lib/fs/needs.h"

#include <inttypes.h>

#include "lib/base/bytes.h"
#include "lib/dev/mbr_fields.h"
#include "lib/dev/probe.h"
#include "lib/dev/slice.h"

#define LARGEST_SECTOR_BYTES 4096U
#define GPT_MAGIC "EFI PART"

#define SUPERBLOCK_BYTES (4 * KIB)

static bool has_signature_at(struct block_source *src, uint64_t offset_bytes)
{
	struct block_source *rest = NULL;
	struct error ignored;
	struct probe probe;
	const bool has = offset_bytes < src->size_bytes &&
			 source_slice(&rest, src, (struct extent){ offset_bytes, src->size_bytes },
				      src->name, &ignored) == 0 &&
			 probe_source(rest, &probe, &ignored) == 0 && !probe_is_blank(&probe);

	source_close(rest);
	return has;
}

/* From the least to the most convincing. */
enum fit {
	FIT_NONE,
	FIT_POSSIBLE,
	FIT_SHOWN,
};

/* A GPT's header is in the second sector. */
static enum fit fit_gpt(struct block_source *src, uint32_t sector_bytes)
{
	char magic[sizeof(GPT_MAGIC) - 1];
	struct error ignored;

	return source_read(src, magic, sizeof(magic), sector_bytes, &ignored) == 0 &&
			       memcmp(magic, GPT_MAGIC, sizeof(magic)) == 0 ?
		       FIT_SHOWN :
		       FIT_NONE;
}

/* An MBR does not say what its sectors are; but its partitions must fit, and start with something.
 */
static enum fit fit_mbr(struct block_source *src, bool size_is_known, uint32_t sector_bytes)
{
	uint8_t entries[MBR_NR_ENTRIES][MBR_ENTRY_BYTES];
	enum fit fit = FIT_POSSIBLE;
	struct error ignored;

	if (source_read(src, entries, sizeof(entries), MBR_AT_ENTRIES, &ignored))
		return FIT_NONE;
	for (size_t i = 0; i < MBR_NR_ENTRIES; i++) {
		const uint64_t start =
			(uint64_t)get_le32(entries[i] + MBR_ENTRY_AT_START) * sector_bytes;
		const uint64_t length =
			(uint64_t)get_le32(entries[i] + MBR_ENTRY_AT_LENGTH) * sector_bytes;

		if (length && start && has_signature_at(src, start))
			return FIT_SHOWN;
		if (length && size_is_known && !range_fits(start, length, src->size_bytes))
			fit = FIT_NONE;
	}
	return fit;
}

/* A protective MBR is all that libblkid finds of a GPT with other sectors than it assumes. */
static enum fit fit_table(struct block_source *src, bool size_is_known, const char *type,
			  uint32_t sector_bytes)
{
	if (strcmp(type, "dos") == 0)
		return fit_mbr(src, size_is_known, sector_bytes);
	return strcmp(type, "gpt") == 0 || strcmp(type, "PMBR") == 0 ? fit_gpt(src, sector_bytes) :
								       FIT_POSSIBLE;
}

/* The sector size that suits the table best; @sector_bytes if none suits it better. */
static uint32_t table_sector_bytes(struct block_source *src, bool size_is_known, const char *type,
				   uint32_t sector_bytes)
{
	enum fit best = fit_table(src, size_is_known, type, sector_bytes);

	for (uint32_t bytes = KERNEL_SECTOR_BYTES;
	     bytes <= LARGEST_SECTOR_BYTES && best != FIT_SHOWN; bytes *= 2) {
		const enum fit fit = fit_table(src, size_is_known, type, bytes);

		if (fit > best) {
			best = fit;
			sector_bytes = bytes;
		}
	}
	return sector_bytes;
}

int needs_check_sector_size(struct block_source *src, bool size_is_known, const struct device *dev,
			    struct error *err)
{
	uint32_t made_for_bytes = dev->sector_bytes;
	struct probe probe;

	if (probe_source(src, &probe, err))
		return -1;
	if (probe.is_file_system && probe.sector_bytes)
		made_for_bytes = (uint32_t)min_u64(probe.sector_bytes, dev->sector_bytes);
	else if (!*probe.type && *probe.partition_table)
		made_for_bytes = table_sector_bytes(src, size_is_known, probe.partition_table,
						    dev->sector_bytes);
	if (made_for_bytes == dev->sector_bytes)
		return 0;
	return error_set(
		err, EMEDIUMTYPE,
		"%s: has %" PRIu32 "-byte sectors, and %s holds %s made for %" PRIu32
		"-byte sectors, which would not work there; %s",
		dev->path, dev->sector_bytes, src->name, probe_describe(&probe).text,
		made_for_bytes,
		probe.is_file_system ?
			"make the image with larger sectors or blocks, or take another device" :
			"take a device with the image's sector size");
}

static const char *ext_elsewhere(const uint8_t *super)
{
	enum {
		AT_COMPAT = 92,
		AT_JOURNAL_INODE = 224,
		HAS_JOURNAL = 4
	};

	return get_le32(super + AT_COMPAT) & HAS_JOURNAL && !get_le32(super + AT_JOURNAL_INODE) ?
		       "its journal" :
		       NULL;
}

/* A zoned one may have its realtime section on the same device, after the rest. */
static const char *xfs_elsewhere(const uint8_t *super)
{
	enum {
		AT_RT_BLOCKS = 16,
		AT_LOG_START = 48,
		AT_INCOMPAT = 216,
		AT_RT_START = 288
	};
	enum {
		ZONED = 1 << 9
	};
	const bool rt_is_inside =
		get_be32(super + AT_INCOMPAT) & ZONED && get_be64(super + AT_RT_START);

	if (!get_be64(super + AT_LOG_START))
		return "its log";
	return get_be64(super + AT_RT_BLOCKS) && !rt_is_inside ? "its realtime section" : NULL;
}

static const char *btrfs_elsewhere(const uint8_t *super)
{
	enum {
		AT_DEVICES = 136
	};

	return get_le64(super + AT_DEVICES) > 1 ? "a part" : NULL;
}

static const char *f2fs_elsewhere(const uint8_t *super)
{
	enum {
		AT_SECOND_DEVICE = 2201 + 68
	};

	return super[AT_SECOND_DEVICE] ? "a part" : NULL;
}

static const char *bcachefs_elsewhere(const uint8_t *super)
{
	enum {
		AT_DEVICES = 123
	};

	return super[AT_DEVICES] > 1 ? "a part" : NULL;
}

static const struct {
	const char *type; /* or the start of it */
	uint64_t superblock_bytes;
	const char *(*elsewhere)(const uint8_t *super);
} spanning[] = {
	{ "ext", KIB, ext_elsewhere },
	{ "xfs", 0, xfs_elsewhere },
	{ "btrfs", 64 * KIB, btrfs_elsewhere },
	{ "f2fs", KIB, f2fs_elsewhere },
	{ "bcachefs", 4 * KIB, bcachefs_elsewhere },
};

static int spans(const struct block_source *src, const struct probe *probe, const char *what,
		 struct error *err)
{
	return error_set(err, EXDEV, "%s: holds %s that has %s on another device", src->name,
			 probe_describe(probe).text, what);
}

int needs_check_one_device(struct block_source *src, struct error *err)
{
	uint8_t super[SUPERBLOCK_BYTES];
	struct probe probe;

	if (probe_source(src, &probe, err))
		return -1;
	if (strcmp(probe.type, "jbd") == 0 || strcmp(probe.type, "xfs_external_log") == 0)
		return spans(src, &probe, "its file system", err);
	for (size_t i = 0; i < ARRAY_SIZE(spanning); i++) {
		const char *what;

		if (!starts_with(probe.type, spanning[i].type) ||
		    !range_fits(spanning[i].superblock_bytes, sizeof(super), src->size_bytes))
			continue;
		if (source_read(src, super, sizeof(super), spanning[i].superblock_bytes, err))
			return -1;
		what = spanning[i].elsewhere(super);
		return what ? spans(src, &probe, what, err) : 0;
	}
	return 0;
}
