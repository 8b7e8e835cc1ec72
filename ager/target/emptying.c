#include "ager/target/emptying.h"

#include <stdio.h>

#include "ager/target/kind.h"
#include "ager/target/offline.h"
#include "lib/base/fdio.h"
#include "lib/extent/extent_pile.h"
#include "lib/fs/edit.h"
#include "lib/text/jsonio.h"
#include "lib/tree/file_extents.h"
#include "lib/tree/walk.h"

struct search {
	struct extent_pile pile;
	struct error *err;
	int ret;
};

static void note_extent(void *ctx, const struct fiemap_extent *extent)
{
	const uint32_t harmless = FIEMAP_EXTENT_LAST | FIEMAP_EXTENT_MERGED;
	struct search *search = ctx;

	if (!search->ret && !(extent->fe_flags & ~harmless))
		search->ret = extent_pile_add(&search->pile, extent->fe_physical, extent->fe_length,
					      search->err);
}

static int note_file(void *ctx, const struct walk_entry *entry, struct error *err)
{
	struct search *search = ctx;
	int fd;

	if (entry->type != S_IFREG)
		return 0;
	fd = walk_open_for_ioctl(entry);
	if (fd < 0 || file_for_each_extent(fd, note_extent, search))
		search->ret = walk_fail(entry, "cannot map", err);
	fd_close(&fd);
	return search->ret;
}

/* Only the kernel tells F2FS's contents from its folders. Read-only, it cleans and moves nothing.
 */
static int ask_kernel(struct target *target, struct extent_set *data, struct error *err)
{
	static const struct walk_visitor visitor = { .file = note_file };
	struct search search = { .err = err };
	const bool failed = mount_attach(&target->mount, target_device_path(target), NULL,
					 target->format.type, "ro", err) ||
			    tree_walk(target->mount.path, &visitor, &search, err) ||
			    mount_detach(&target->mount, err) ||
			    extent_pile_drain(&search.pile, data, err);

	extent_pile_free(&search.pile);
	return failed ? -1 : 0;
}

/* @data is known already if the kernel was asked. Sets *@began before it changes anything. */
static int find_and_erase(struct target *target, struct extent_set *data, bool is_known,
			  bool *began, struct error *err)
{
	struct offline offline;
	bool failed = offline_open(&offline, target, err) ||
		      (is_known ? extent_set_copy(&target->hollow_gaps, data, err) :
				  fs_find_contents(offline.fs, data, &target->hollow_gaps, err));

	if (!failed && target->contents == CONTENTS_ERASED) {
		/* fs_zero_checksums() refuses one that is in doubt. */
		*began = !*offline.fs->doubt;
		failed = fs_zero_checksums(offline.fs, target->device, data, err) ||
			 offline_zero(&offline, data, NULL, err);
	}
	return offline_close(&offline, failed ? -1 : 0, err);
}

/* The file system is sound, and worth saving as it is. */
static int keep_contents(struct target *target, struct json_object *provenance, struct error *err)
{
	const bool are_zeros = target->contents == CONTENTS_ZEROS;

	snprintf(target->notice, sizeof(target->notice),
		 "the files are not hollow, but hold %s: %.400s",
		 are_zeros ? "zeros" : "their contents", err->text);
	extent_set_free(&target->hollow_gaps);
	if (provenance)
		json_put_string(provenance, "contents", are_zeros ? "zeros" : "written");
	return mount_detach(&target->mount, err);
}

int target_empty_files(struct target *target, struct json_object *provenance, struct error *err)
{
	const bool asks_kernel = strcmp(target->format.type, "f2fs") == 0;
	struct extent_set data = { 0 };
	struct json_object *hollow;
	bool failed, began = false;
	uint64_t data_bytes;

	if (target->contents == CONTENTS_KEPT ||
	    (target->contents == CONTENTS_ZEROS && !target_is_stored(target)))
		return 0;
	failed = (asks_kernel && ask_kernel(target, &data, err)) ||
		 find_and_erase(target, &data, asks_kernel, &began, err);
	data_bytes = extent_set_bytes(&data);
	extent_set_free(&data);
	if (failed)
		return began || err->code == EINTR ? -1 : keep_contents(target, provenance, err);
	if (!provenance)
		return 0;
	hollow = json_put_object(provenance, "hollow");
	json_put_u64(hollow, "bytes", data_bytes);
	json_put_u64(hollow, "checksummed_bytes",
		     data_bytes - extent_set_bytes(&target->hollow_gaps));
	return 0;
}
