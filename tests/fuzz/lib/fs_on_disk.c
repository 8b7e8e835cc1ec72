/*
 * The on-disk parsers of all four file systems. An input is a sparse device: a byte that picks the
 * type, its size in MiB (16 bits), and then pieces, each a 32-bit index and 64 bytes. Checksums are
 * mended as the device is read, or no mutation would get past them.
 */
#include "lib/fs/crc32c.h"
#include "lib/fs/f2fs/f2fs.h"
#include "lib/fs/recipe/traits.h"
#include "tests/fuzz/fuzz.h"

#define HEADER_BYTES 3
#define PIECE_BYTES 64
#define RECORD_BYTES (sizeof(uint32_t) + PIECE_BYTES)

/* The geometry of the seeds. */
#define SECTOR_BYTES 512
#define XFS_BLOCK_BYTES 1024
#define BTRFS_NODE_BYTES 4096

/* Mends what starts at @at, where @room_bytes are left of the buffer. */
typedef void mend_fn(uint8_t *at, size_t room_bytes);

struct sparse_source {
	struct block_source source;
	const uint8_t *records;
	size_t nr_records;
	mend_fn *mend;
};

static void mend_xfs(uint8_t *at, size_t room_bytes)
{
	static const struct {
		const char *magic;
		size_t length_bytes, crc_at;
	} kinds[] = {
		{ "XFSB", SECTOR_BYTES, 224 },	 { "XAGF", SECTOR_BYTES, 216 },
		{ "XAGI", SECTOR_BYTES, 312 },	 { "XAFL", SECTOR_BYTES, 32 },
		{ "AB3B", XFS_BLOCK_BYTES, 52 }, { "IAB3", XFS_BLOCK_BYTES, 52 },
		{ "BMA3", XFS_BLOCK_BYTES, 64 }, { "IN", SECTOR_BYTES, 100 },
		{ "MAPR", XFS_BLOCK_BYTES, 64 }, { "RCNT", XFS_BLOCK_BYTES, 64 },
	};
	const bool is_version_4_inode = at[0] == 'I' && at[1] == 'N' && at[4] < 3;

	for (size_t i = 0; i < ARRAY_SIZE(kinds) && at[0] && !is_version_4_inode; i++) {
		if (kinds[i].length_bytes > room_bytes ||
		    memcmp(at, kinds[i].magic, strlen(kinds[i].magic)) != 0)
			continue;
		put_le32(at + kinds[i].crc_at, 0);
		put_le32(at + kinds[i].crc_at, crc32c(0, at, kinds[i].length_bytes));
	}
}

static void mend_btrfs(uint8_t *at, size_t room_bytes)
{
	const size_t rest_at = 32;

	if (room_bytes % BTRFS_NODE_BYTES == 0 && at[rest_at])
		put_le32(at, crc32c(0, at + rest_at, BTRFS_NODE_BYTES - rest_at));
}

static void mend_f2fs(uint8_t *at, size_t room_bytes)
{
	const uint32_t crc_at = get_le32(at + 164);

	if (room_bytes % F2FS_BLOCK_BYTES == 0 && (crc_at == 192 || crc_at == 4092))
		put_le32(at + crc_at, f2fs_checksum(at, F2FS_BLOCK_BYTES, crc_at));
}

static int sparse_read(struct block_source *src, void *buf, size_t length_bytes,
		       uint64_t offset_bytes, struct error *err)
{
	const struct sparse_source *sparse = container_of(src, struct sparse_source, source);
	uint8_t *bytes = buf;

	(void)err;
	memset(bytes, 0, length_bytes);
	for (size_t i = 0; i < sparse->nr_records; i++) {
		const uint8_t *record = sparse->records + i * RECORD_BYTES;
		const uint64_t at = (uint64_t)get_le32(record) * PIECE_BYTES - offset_bytes;

		if (range_fits(at, PIECE_BYTES, length_bytes))
			memcpy(bytes + at, record + sizeof(uint32_t), PIECE_BYTES);
	}
	for (size_t at = 0; sparse->mend && at + SECTOR_BYTES <= length_bytes; at += SECTOR_BYTES)
		sparse->mend(bytes + at, length_bytes - at);
	return 0;
}

static int check_within(void *ctx, uint64_t offset_bytes, uint64_t length_bytes, struct error *err)
{
	const struct fs *fs = ctx;

	(void)err;
	if (!length_bytes || !range_fits(offset_bytes, length_bytes, fs->size_bytes))
		abort();
	return 0;
}

/* The source never fails, so any failure is the file system's, and must be named as such. */
static void read_all(struct fs *fs)
{
	struct extent_set gaps = { 0 };
	struct error err;

	if ((fs->type->open(fs, &err) || fs_walk_free(fs, check_within, fs, &err) ||
	     fs_find_gaps(fs, &gaps, &err) || fs_find_all_but_metadata(fs, &gaps, &err)) &&
	    err.code != EUCLEAN && err.code != ENOTSUP) {
		fprintf(stderr, "%s\n", err.text);
		abort();
	}
	extent_set_free(&gaps);
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned int seed);

/* Mostly within one record: a byte put in or taken out would spoil all the records after it. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned int seed)
{
	const size_t nr_records = size < HEADER_BYTES ? 0 : (size - HEADER_BYTES) / RECORD_BYTES;

	if (!nr_records || seed % 16 == 0)
		return LLVMFuzzerMutate(data, size, max_size);
	LLVMFuzzerMutate(data + HEADER_BYTES + seed / 16 % nr_records * RECORD_BYTES, RECORD_BYTES,
			 RECORD_BYTES);
	return size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct block_source_ops ops = { .read = sparse_read };
	static const struct {
		const struct fs_type *type;
		mend_fn *mend;
		int (*read_recipe)(struct recipe *recipe, struct block_source *src,
				   struct error *err);
	} kinds[] = {
		{ &ext_type, NULL, recipe_read_ext },
		{ &xfs_type, mend_xfs, recipe_read_xfs },
		{ &btrfs_type, mend_btrfs, recipe_read_btrfs },
		{ &f2fs_type, mend_f2fs, recipe_read_f2fs },
	};
	static struct recipe recipe;
	struct error err;
	struct sparse_source sparse = { .source = { .ops = &ops, .name = "input" } };
	const size_t kind = size ? data[0] % ARRAY_SIZE(kinds) : 0;
	struct fs *fs = size < HEADER_BYTES ? NULL : calloc(1, kinds[kind].type->struct_bytes);

	if (!fs)
		return 0;
	sparse.source.size_bytes = get_le16(data + 1) * MIB;
	sparse.records = data + HEADER_BYTES;
	sparse.nr_records = (size - HEADER_BYTES) / RECORD_BYTES;
	sparse.mend = kinds[kind].mend;
	/* Not through fs_open(), which would spend the time in libblkid. */
	*fs = (struct fs){ .type = kinds[kind].type, .src = &sparse.source };
	read_all(fs);
	fs_close(fs);
	recipe.nr_traits = 0;
	kinds[kind].read_recipe(&recipe, &sparse.source, &err);
	return 0;
}
