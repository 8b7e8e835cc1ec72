#include "lib/disk/draft.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/fdio.h"

int draft_open(struct draft *draft, struct block_source *src, uint32_t sector_bytes,
	       struct error *err)
{
	*draft = (struct draft){ src, sector_bytes, .fd = memfd_create("table", MFD_CLOEXEC) };
	return draft->fd < 0 ? error_errno(err, "%s: cannot copy its partition table", src->name) :
			       0;
}

void draft_close(struct draft *draft)
{
	fdisk_unref_context(draft->fdisk);
	extent_set_free(&draft->taken);
	fd_close(&draft->fd);
}

int draft_damaged(const struct draft *draft, const char *detail, struct error *err)
{
	return error_set(err, EUCLEAN, "%s: is a partitioned disk whose table is damaged (%s)",
			 draft->src->name, detail);
}

int draft_take(struct draft *draft, uint64_t first_sector, uint64_t nr_sectors, struct error *err)
{
	const uint64_t offset_bytes = first_sector * draft->sector_bytes;
	const size_t length_bytes = nr_sectors * draft->sector_bytes;
	void *buf;
	bool failed;

	if (!range_fits(first_sector, nr_sectors, draft->src->size_bytes / draft->sector_bytes))
		return draft_damaged(draft, "a part of it lies past the end", err);
	buf = malloc(length_bytes);
	if (!buf)
		return error_no_memory(err);
	failed = source_read(draft->src, buf, length_bytes, offset_bytes, err) ||
		 fd_write_at(draft->fd, draft->src->name, buf, length_bytes, offset_bytes, err) ||
		 extent_set_add(&draft->taken, offset_bytes, length_bytes, err);
	free(buf);
	return failed ? -1 : 0;
}

static int note_complaint(struct fdisk_context *fdisk, struct fdisk_ask *ask, void *ctx)
{
	struct draft *draft = ctx;
	const int type = fdisk_ask_get_type(ask);

	(void)fdisk;
	if (!*draft->complaint && (type == FDISK_ASKTYPE_WARN || type == FDISK_ASKTYPE_WARNX))
		snprintf(draft->complaint, sizeof(draft->complaint), "%s",
			 fdisk_ask_print_get_mesg(ask));
	return 0;
}

int draft_parse(struct draft *draft, uint64_t nr_sectors, struct error *err)
{
	fdisk_unref_context(draft->fdisk);
	draft->fdisk = fdisk_new_context();
	*draft->complaint = '\0';
	if (!draft->fdisk)
		return error_no_memory(err);
	fdisk_set_ask(draft->fdisk, note_complaint, draft);
	fdisk_disable_dialogs(draft->fdisk, 1);
	fdisk_enable_listonly(draft->fdisk, 1);
	fdisk_save_user_sector_size(draft->fdisk, draft->sector_bytes, draft->sector_bytes);
	if (ftruncate(draft->fd, (off_t)(nr_sectors * draft->sector_bytes)) ||
	    fdisk_assign_device_by_fd(draft->fdisk, draft->fd, draft->src->name, 0))
		return error_errno(err, "%s: cannot read its partition table", draft->src->name);
	return 0;
}
