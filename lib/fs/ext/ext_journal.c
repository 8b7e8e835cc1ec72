/*
 * The internal journal. While its superblock names no start, recovery reads no other block of it.
 * Once it does, recovery goes on from there for as long as blocks have the magic number and the
 * sequence number that is due.
 */
#include "lib/base/bytes.h"
#include "lib/extent/extent_pile.h"
#include "lib/fs/ext/ext.h"

/* All is big-endian. The first two start every block that is not a copy of another. */
#define JOURNAL_MAGIC 0xc03b3998
enum {
	RECORD_AT_SEQUENCE = 8,
	JOURNAL_AT_BLOCK_BYTES = 12,
	JOURNAL_AT_SEQUENCE = 24,
	JOURNAL_AT_START = 28,
	JOURNAL_AT_ERRNO = 32,
	JOURNAL_AT_INCOMPAT = 40,
	JOURNAL_HEAD_BYTES = 1024
};

/* revoke records, 64 bits, asynchronous commits, two kinds of checksum, fast commits */
#define KNOWN_INCOMPAT 0x3fU
/* Images are compared in such blocks, so old records start and end at multiples of it. */
#define GRAIN_BYTES (4 * KIB)

struct block_walk {
	const struct fs *fs;
	struct extent_pile pile;
	uint64_t nr_unclaimed_blocks; /* ends the walk of a tree with a loop in it */
	struct error *err;
	int ret;
};

/* e2fsck replays a journal that has entries even if the superblock does not ask for it. */
int ext_check_journal(struct ext *ext, struct error *err)
{
	const struct ext2_super_block *super = ext->lib->super;
	uint8_t head[JOURNAL_HEAD_BYTES];
	blk64_t block;
	errcode_t code;

	if (!(super->s_feature_compat & EXT3_FEATURE_COMPAT_HAS_JOURNAL) || !super->s_journal_inum)
		return 0;
	code = ext2fs_bmap2(ext->lib, super->s_journal_inum, NULL, NULL, 0, 0, NULL, &block);
	if (!code)
		code = io_channel_read_blk64(ext->lib->io, block, -JOURNAL_HEAD_BYTES, head);
	if (code)
		return ext_fail(ext, code, "journal", err);
	if (get_be32(head) != JOURNAL_MAGIC) {
		fs_set_doubt(&ext->fs, "its journal is damaged; run e2fsck");
		return 0;
	}
	if (get_be32(head + JOURNAL_AT_START)) {
		ext->unsettled = true;
		fs_set_doubt(&ext->fs, "its journal needs recovery; run e2fsck");
	}
	if (get_be32(head + JOURNAL_AT_ERRNO))
		fs_set_doubt(&ext->fs, "its journal has recorded errors; run e2fsck");
	ext->knows_journal = get_be32(head + JOURNAL_AT_BLOCK_BYTES) == ext->fs.block_bytes &&
			     !(get_be32(head + JOURNAL_AT_INCOMPAT) & ~KNOWN_INCOMPAT);
	ext->next_sequence = get_be32(head + JOURNAL_AT_SEQUENCE);
	return 0;
}

/* Block 0 is the journal's superblock, and a negative @index marks a part of its map. */
// NOLINTNEXTLINE(readability-non-const-parameter): libext2fs sets the signature
static int add_block(ext2_filsys lib, blk64_t *block, e2_blkcnt_t index, blk64_t parent,
		     int parent_offset, void *ctx)
{
	struct block_walk *walk = ctx;

	(void)parent, (void)parent_offset;
	if (!walk->nr_unclaimed_blocks-- || *block >= ext2fs_blocks_count(lib->super))
		walk->ret = fs_damaged(walk->fs, walk->err, "its journal has impossible blocks");
	else if (index > 0)
		walk->ret = extent_pile_add(&walk->pile, *block * lib->blocksize, lib->blocksize,
					    walk->err);
	return walk->ret ? BLOCK_ABORT : 0;
}

int ext_find_journal(const struct ext *ext, struct extent_set *blocks, struct error *err)
{
	const struct fs *fs = &ext->fs;
	struct block_walk walk = { .fs = fs,
				   .nr_unclaimed_blocks = fs->size_bytes / fs->block_bytes,
				   .err = err };
	errcode_t code;

	if (!ext->knows_journal)
		return 0;
	code = ext2fs_block_iterate3(ext->lib, ext->lib->super->s_journal_inum,
				     BLOCK_FLAG_READ_ONLY, NULL, add_block, &walk);
	if (code && !walk.ret)
		walk.ret = ext_fail(ext, code, "journal", err);
	if (!walk.ret)
		walk.ret = extent_pile_drain(&walk.pile, blocks, err);
	extent_pile_free(&walk.pile);
	return walk.ret;
}

int ext_find_old_records(struct fs *fs, struct old_records *records, struct error *err)
{
	const struct ext *ext = ext_of(fs);
	struct extent_set blocks = { 0 };
	int ret = ext_find_journal(ext, &blocks, err);

	if (!ret)
		ret = extent_set_subtract(&blocks, &blocks, &ext->tables, err);
	extent_set_narrow(&blocks, GRAIN_BYTES);
	if (!ret)
		ret = extent_set_union(&records->zeroed, &records->zeroed, &blocks, err);
	extent_set_free(&blocks);
	return ret;
}

/* Sequence numbers wrap around. */
bool ext_records_are_old(struct fs *fs, const uint8_t *own, const uint8_t *other,
			 size_t length_bytes)
{
	(void)own;
	for (size_t at = 0; at < length_bytes; at += fs->block_bytes)
		if (get_be32(other + at) == JOURNAL_MAGIC &&
		    get_be32(other + at + RECORD_AT_SEQUENCE) - ext_of(fs)->next_sequence <=
			    INT32_MAX)
			return false;
	return true;
}
