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

void fs_metadata_free(struct fs_metadata *metadata)
{
	extent_set_free(&metadata->journal);
	extent_set_free(&metadata->tables);
}
