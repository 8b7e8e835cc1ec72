#include "ager/copy/contents.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/extent/extent_set.h"
#include "lib/tree/file_extents.h"

#define BUFFER_BYTES (256 * KIB)

struct transfer {
	int from_fd, to_fd;
	uint64_t size_bytes;
	const char *name;
	struct extent_set allocated, unwritten;
	struct error *err;
	bool failed;
};

static void note_extent(void *ctx, const struct fiemap_extent *extent)
{
	struct transfer *transfer = ctx;
	uint64_t length_bytes;

	if (transfer->failed || extent->fe_logical >= transfer->size_bytes)
		return;
	length_bytes = min_u64(extent->fe_length, transfer->size_bytes - extent->fe_logical);
	transfer->failed = extent_set_add(&transfer->allocated, extent->fe_logical, length_bytes,
					  transfer->err) ||
			   (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN &&
			    extent_set_add(&transfer->unwritten, extent->fe_logical, length_bytes,
					   transfer->err));
}

/* With @skip_zeros, a piece that reads as zeros is left as it is in the copy. */
static int copy_range(const struct transfer *transfer, uint64_t at_bytes, uint64_t end_bytes,
		      bool skip_zeros)
{
	uint8_t buffer[BUFFER_BYTES];

	for (; at_bytes < end_bytes; at_bytes += BUFFER_BYTES) {
		const size_t length_bytes = min_u64(end_bytes - at_bytes, BUFFER_BYTES);

		if (stop_check(transfer->err) ||
		    fd_read_at(transfer->from_fd, transfer->name, buffer, length_bytes, at_bytes,
			       transfer->err))
			return -1;
		if (!(skip_zeros && is_all_zero(buffer, length_bytes)) &&
		    fd_write_at(transfer->to_fd, transfer->name, buffer, length_bytes, at_bytes,
				transfer->err))
			return -1;
	}
	return 0;
}

/* Written and unwritten parts are allocated together, so that the copy is in one piece. */
static int allocate(const struct transfer *transfer)
{
	extent_set_for_each(extent, &transfer->allocated) {
		if (fallocate(transfer->to_fd, 0, (off_t)extent->start_bytes,
			      (off_t)extent_bytes(extent)) == 0)
			continue;
		if (errno != EOPNOTSUPP)
			return error_errno(transfer->err, "%s: cannot allocate", transfer->name);
		if (copy_range(transfer, extent->start_bytes, extent->end_bytes, false))
			return -1;
	}
	return 0;
}

/*
 * An unwritten range passes for data if it is in the page cache, and may really be data if it was
 * written a moment ago. So it is read, and only then believed.
 */
static int copy_data(const struct transfer *transfer, uint64_t at_bytes, uint64_t end_bytes)
{
	const struct extent_set *unwritten = &transfer->unwritten;

	while (at_bytes < end_bytes) {
		const size_t next = extent_set_find(unwritten, at_bytes);
		const struct extent none = { end_bytes, end_bytes };
		const struct extent *extent =
			next < unwritten->count ? &unwritten->extents[next] : &none;
		const bool inside = extent->start_bytes <= at_bytes;
		const uint64_t stop_bytes =
			min_u64(end_bytes, inside ? extent->end_bytes : extent->start_bytes);

		if (copy_range(transfer, at_bytes, stop_bytes, inside))
			return -1;
		at_bytes = stop_bytes;
	}
	return 0;
}

static int copy_all_data(const struct transfer *transfer)
{
	for (off_t hole = 0; (uint64_t)hole < transfer->size_bytes;) {
		const off_t data = lseek(transfer->from_fd, hole, SEEK_DATA);

		if (data < 0 && errno == ENXIO)
			break;
		hole = data < 0 ? -1 : lseek(transfer->from_fd, data, SEEK_HOLE);
		if (hole < 0)
			return error_errno(transfer->err, "%s: cannot seek", transfer->name);
		if (copy_data(transfer, (uint64_t)data,
			      min_u64((uint64_t)hole, transfer->size_bytes)))
			return -1;
	}
	return 0;
}

/* Without FIEMAP, as on tmpfs, a file that has both holes and all its blocks was preallocated. */
static int map_source(struct transfer *transfer)
{
	const struct fiemap_extent whole = { .fe_length = transfer->size_bytes,
					     .fe_flags = FIEMAP_EXTENT_UNWRITTEN };
	struct stat st;

	if (file_for_each_extent(transfer->from_fd, note_extent, transfer) == 0)
		return transfer->failed ? -1 : 0;
	if (errno != EOPNOTSUPP || fstat(transfer->from_fd, &st))
		return error_errno(transfer->err, "%s: cannot map", transfer->name);
	if ((uint64_t)st.st_blocks * KERNEL_SECTOR_BYTES >= transfer->size_bytes &&
	    lseek(transfer->from_fd, 0, SEEK_HOLE) < st.st_size)
		note_extent(transfer, &whole);
	return transfer->failed ? -1 : 0;
}

static int transfer_file(struct transfer *transfer)
{
	if (map_source(transfer) || (transfer->unwritten.count && allocate(transfer)) ||
	    copy_all_data(transfer))
		return -1;
	if ((uint64_t)lseek(transfer->to_fd, 0, SEEK_END) != transfer->size_bytes &&
	    ftruncate(transfer->to_fd, (off_t)transfer->size_bytes))
		return error_errno(transfer->err, "%s: cannot set the size", transfer->name);
	/* Delayed allocation would otherwise place the files in the order of writeback. */
	sync_file_range(transfer->to_fd, 0, 0, SYNC_FILE_RANGE_WRITE);
	return 0;
}

int contents_copy(int from_fd, int to_fd, uint64_t size_bytes, const char *name, struct error *err)
{
	struct transfer transfer = { .from_fd = from_fd,
				     .to_fd = to_fd,
				     .size_bytes = size_bytes,
				     .name = name,
				     .err = err };
	const int ret = transfer_file(&transfer);

	extent_set_free(&transfer.allocated);
	extent_set_free(&transfer.unwritten);
	return ret;
}
