#include "lib/fs/metadata.h"

#include "lib/fs/fs_type.h"

void fs_find_metadata(struct block_source *src, struct fs_metadata *metadata)
{
	struct error ignored;
	struct fs *fs;

	if (fs_open(&fs, src, &ignored))
		return;
	fs->type->find_metadata(fs, metadata, &ignored);
	fs_close(fs);
}

uint64_t fs_unzeroed_bytes(struct block_source *src)
{
	struct error ignored;
	struct fs *fs = NULL;
	const uint64_t bytes = fs_open(&fs, src, &ignored) ? 0 : fs->unzeroed_bytes;

	fs_close(fs);
	return bytes;
}

void fs_metadata_free(struct fs_metadata *metadata)
{
	extent_set_free(&metadata->journal);
	extent_set_free(&metadata->tables);
}
