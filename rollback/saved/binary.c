#include "rollback/saved/binary.h"

#include <inttypes.h>
#include <linux/blktrace_api.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/dev/stack/disk.h"

#define VERSION_MASK 0xffU
#define ACTION_MASK 0xffU
#define CGROUP_ID_BYTES 8U
#define WIDE_VERSION 8U

/* The two formats agree up to the length. Format 8, of Linux 6.19, has 64 bits for the action. */
enum {
	AT_MAGIC = 0,
	AT_SEQUENCE = 4,
	AT_SECTOR = 16,
	AT_BYTES = 24,
	LEAST_HEADER_BYTES = 48,
};

struct layout {
	size_t at_action, at_device, at_cpu, at_error, at_payload_bytes, header_bytes;
};

static const struct layout narrow = { 28, 36, 40, 44, 46, LEAST_HEADER_BYTES };
static const struct layout wide = { 32, 40, 44, 48, 50, 64 };

/* A record is in the byte order of the machine that made it. */
struct record {
	const uint8_t *bytes;
	bool big_endian;
	const struct layout *layout;
};

#define FIELD(record, bits, at)                                        \
	((record)->big_endian ? get_be##bits((record)->bytes + (at)) : \
				get_le##bits((record)->bytes + (at)))

static uint64_t action_of(const struct record *record)
{
	return record->layout == &wide ? FIELD(record, 64, wide.at_action) :
					 FIELD(record, 32, narrow.at_action);
}

static size_t payload_bytes(const struct record *record)
{
	return FIELD(record, 16, record->layout->at_payload_bytes);
}

static bool is_magic(uint32_t magic)
{
	return (magic & ~VERSION_MASK) == BLK_IO_TRACE_MAGIC;
}

bool records_recognise(const uint8_t start[4])
{
	return is_magic(get_le32(start)) || is_magic(get_be32(start));
}

static enum event_stage stage_of(uint64_t action)
{
	switch (action & ACTION_MASK) {
	case __BLK_TA_REMAP:
		return STAGE_REMAPPED;
	case __BLK_TA_QUEUE:
		return STAGE_QUEUED;
	case __BLK_TA_ISSUE:
		return STAGE_ISSUED;
	case __BLK_TA_COMPLETE:
		return STAGE_COMPLETED;
	default:
		return STAGE_OTHER;
	}
}

/* The payload is big-endian on every machine. */
static int decode_remap(const struct record *record, struct block_event *event, struct error *err)
{
	const size_t skip_bytes = action_of(record) & __BLK_TA_CGROUP ? CGROUP_ID_BYTES : 0;
	const uint8_t *remap = record->bytes + record->layout->header_bytes + skip_bytes;

	if (payload_bytes(record) < skip_bytes + sizeof(struct blk_io_trace_remap))
		return error_set(err, EINVAL, "a remap event does not say where it came from");
	event->from_device = devno_from_kernel(
		get_be32(remap + offsetof(struct blk_io_trace_remap, device_from)));
	event->from_sector = get_be64(remap + offsetof(struct blk_io_trace_remap, sector_from));
	return 0;
}

static int deliver(const struct record *record, event_fn *fn, void *ctx, struct error *err)
{
	const struct layout *layout = record->layout;
	const uint64_t action = action_of(record), category = action >> BLK_TC_SHIFT;
	struct block_event event = {
		.stage = stage_of(action),
		.device = devno_from_kernel(FIELD(record, 32, layout->at_device)),
		.cpu = FIELD(record, 32, layout->at_cpu),
		.sequence = FIELD(record, 32, AT_SEQUENCE),
		.writes = category & (BLK_TC_WRITE | BLK_TC_DISCARD),
		.discards = category & BLK_TC_DISCARD,
		.passthrough = category & BLK_TC_PC,
		.is_wide = layout == &wide,
	};

	if (category & BLK_TC_NOTIFY)
		return 0;
	/* The end of a request is marked as the file system's, and that of a bare bio is not. */
	event.ends_request = event.stage == STAGE_COMPLETED && category & BLK_TC_FS;
	event.refused = event.stage == STAGE_COMPLETED && !(category & BLK_TC_FS) &&
			FIELD(record, 16, layout->at_error) != 0;
	if (!event.passthrough) {
		event.sector = FIELD(record, 64, AT_SECTOR);
		event.nr_sectors = div_round_up(FIELD(record, 32, AT_BYTES), KERNEL_SECTOR_BYTES);
	}
	if (event.stage == STAGE_REMAPPED && decode_remap(record, &event, err))
		return -1;
	return fn(ctx, &event, err);
}

/* Delivers the whole records among @length_bytes; *@used_bytes is where it stopped, or failed. */
static int parse(const uint8_t *bytes, size_t length_bytes, size_t *used_bytes, event_fn *fn,
		 void *ctx, struct error *err)
{
	for (*used_bytes = 0; length_bytes - *used_bytes >= LEAST_HEADER_BYTES;) {
		const uint8_t *start = bytes + *used_bytes;
		struct record record = { start, is_magic(get_be32(start)), NULL };
		const uint32_t version = FIELD(&record, 32, AT_MAGIC) & VERSION_MASK;
		size_t record_bytes;

		if (!records_recognise(start))
			return error_set(err, EINVAL, "not a blktrace record");
		if (version != BLK_IO_TRACE_VERSION && version != WIDE_VERSION)
			return error_set(
				err, ENOTSUP,
				"blktrace format %" PRIu32
				" cannot be read, only 7 and 8; give blkparse's text instead",
				version);
		record.layout = version == WIDE_VERSION ? &wide : &narrow;
		if (record.layout->header_bytes > length_bytes - *used_bytes)
			break;
		record_bytes = record.layout->header_bytes + payload_bytes(&record);
		if (record_bytes > length_bytes - *used_bytes)
			break;
		if (deliver(&record, fn, ctx, err))
			return -1;
		*used_bytes += record_bytes;
	}
	return 0;
}

int records_read(struct record_stream *stream, int fd, const char *name, event_fn *fn, void *ctx,
		 struct error *err)
{
	size_t held_bytes = 0, used_bytes;
	uint64_t offset_bytes = 0;
	ssize_t got;

	while ((got = read(fd, stream->bytes + held_bytes, sizeof(stream->bytes) - held_bytes)) >
	       0) {
		held_bytes += (size_t)got;
		if (parse(stream->bytes, held_bytes, &used_bytes, fn, ctx, err))
			return error_wrap(err, "%s: at byte %" PRIu64, name,
					  offset_bytes + used_bytes);
		offset_bytes += used_bytes;
		held_bytes -= used_bytes;
		memmove(stream->bytes, stream->bytes + used_bytes, held_bytes);
	}
	if (got < 0)
		return error_errno(err, "%s: cannot read", name);
	if (held_bytes)
		return error_set(err, EINVAL,
				 "%s: is cut short, within the record at byte %" PRIu64, name,
				 offset_bytes);
	return 0;
}
