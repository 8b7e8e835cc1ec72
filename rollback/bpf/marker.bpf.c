/*
 * The program that runs in the kernel for every bio. A write of whole blocks sets bits; any other
 * goes into a ring as it is, so that nothing is rounded.
 */
#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_helpers.h>

#include "rollback/bpf/layout.h"

/* The kernel lets only a program with a GPL-compatible tag read its structures. */
const char licence[] SEC("license") = "Dual BSD/GPL";

#define SECTOR_SHIFT 9
#define MINOR_BITS 20
#define OPERATION_MASK 0xffU
#define OPERATION_READ 0U

/* Only the fields that are read. libbpf finds where the running kernel has them. */
#define RELOCATED __attribute__((preserve_access_index))

struct gendisk {
	int major, first_minor;
} RELOCATED;

struct block_device {
	struct gendisk *bd_disk;
} RELOCATED;

struct bvec_iter {
	__u64 bi_sector;
	unsigned int bi_size;
} RELOCATED;

struct bio {
	struct block_device *bi_bdev;
	unsigned int bi_opf;
	__u8 bi_status;
	struct bvec_iter bi_iter;
} RELOCATED;

/* What the kernel makes of a queued bio for perf. */
struct trace_event_raw_block_bio {
	__u32 dev;
	__u64 sector;
	unsigned int nr_sector;
	char rwbs[1];
} RELOCATED;

struct queue_event {
	const struct bio *bio;
};

struct completion_event {
	const void *queue;
	const struct bio *bio;
};

const volatile struct mark_settings settings;
/* The number of the recording, or 0 between two. */
volatile __u32 recording;

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__type(key, __u32);
	__type(value, __u64);
} bitmap SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
} ring SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct mark_counts);
} counts SEC(".maps");

static __always_inline bool writes(const struct bio *bio)
{
	return (bio->bi_opf & OPERATION_MASK) != OPERATION_READ;
}

static __always_inline __u32 disk_of(const struct bio *bio)
{
	const struct gendisk *disk = bio->bi_bdev->bd_disk;

	return (__u32)disk->major << MINOR_BITS | (__u32)disk->first_minor;
}

static __always_inline struct mark_range range_of(const struct bio *bio)
{
	const __u64 first = bio->bi_iter.bi_sector;

	return (struct mark_range){ first, first + (bio->bi_iter.bi_size >> SECTOR_SHIFT) };
}

/* The part of @write between two sectors. It is empty unless its end is the greater. */
static __always_inline struct mark_range clip(struct mark_range write, __u64 first, __u64 end)
{
	return (struct mark_range){ write.first_sector > first ? write.first_sector : first,
				    write.end_sector < end ? write.end_sector : end };
}

static __always_inline __u64 counted_sectors(struct mark_range write)
{
	const struct mark_range part =
		clip(write, settings.counted_first_sector, settings.counted_end_sector);

	return part.first_sector < part.end_sector ? part.end_sector - part.first_sector : 0;
}

static __always_inline struct mark_counts *own_counts(void)
{
	const __u32 key = 0;

	return bpf_map_lookup_elem(&counts, &key);
}

/* Looking first spares a rewrite the locked instruction, and other processors their cache line. */
static __always_inline bool set_bits(__u32 index, __u64 bits)
{
	__u64 *word = bpf_map_lookup_elem(&bitmap, &index);

	if (word && (*word & bits) != bits)
		__sync_fetch_and_or(word, bits);
	return word;
}

static __always_inline bool mark_blocks(__u64 first, __u64 last)
{
	const __u32 last_index = (__u32)(last / MARK_WORD_BITS);
	__u32 index = (__u32)(first / MARK_WORD_BITS);
	__u64 bits = ~0ULL << first % MARK_WORD_BITS;

#pragma nounroll
	for (__u32 i = 0; i <= MARK_MOST_WORDS; i++, index++, bits = ~0ULL) {
		if (index == last_index)
			bits &= ~0ULL >> (MARK_WORD_BITS - 1 - last % MARK_WORD_BITS);
		if (!set_bits(index, bits) || !set_bits(settings.nr_words + index / MARK_WORD_BITS,
							1ULL << index % MARK_WORD_BITS))
			return false;
		if (index == last_index)
			return true;
	}
	return false;
}

static __always_inline bool mark(struct mark_range write)
{
	struct mark_range range = clip(write, settings.first_sector, settings.end_sector);

	if (range.first_sector >= range.end_sector)
		return true;
	range.first_sector -= settings.first_sector;
	range.end_sector -= settings.first_sector;
	if ((range.first_sector | range.end_sector) % MARK_SECTORS ||
	    range.end_sector - range.first_sector > MARK_MOST_WORDS * MARK_WORD_BITS * MARK_SECTORS)
		return bpf_ringbuf_output(&ring, &range, sizeof(range), BPF_RB_NO_WAKEUP) == 0;
	return mark_blocks(range.first_sector / MARK_SECTORS, range.end_sector / MARK_SECTORS - 1);
}

static __always_inline void take_write(struct mark_range write)
{
	struct mark_counts *own = own_counts();
	const __u32 number = recording;

	if (!number || !own)
		return;
	if (write.first_sector == write.end_sector) {
		own->nr_empty++;
		return;
	}
	/* Counted last, and only in the recording that has its marks, or else the sums must fail.
	 */
	if (!mark(write))
		own->nr_lost++;
	else if (recording == number)
		own->queued_sectors += counted_sectors(write);
}

int agekit_queued(const struct queue_event *event);
int agekit_perf(const struct trace_event_raw_block_bio *event);
int agekit_refused(const struct completion_event *event);

SEC("tp_btf/block_bio_queue")
int agekit_queued(const struct queue_event *event)
{
	if (writes(event->bio) && disk_of(event->bio) == settings.disk)
		take_write(range_of(event->bio));
	return 0;
}

/* The same, by way of perf. To return 0 would hide the event from perf's other users. */
SEC("tracepoint")
int agekit_perf(const struct trace_event_raw_block_bio *event)
{
	if (event->dev == settings.disk && event->rwbs[0] != 'R')
		take_write((struct mark_range){ event->sector, event->sector + event->nr_sector });
	return 1;
}

static __always_inline bool is_ours(__u32 disk)
{
	for (__u32 i = 0; i < MARK_MOST_PATHS && i < settings.nr_paths; i++)
		if (disk == settings.paths[i])
			return true;
	return disk == settings.disk;
}

/* This event is silent for a write that got as far as a request. */
SEC("tp_btf/block_bio_complete")
int agekit_refused(const struct completion_event *event)
{
	const struct bio *bio = event->bio;
	struct mark_counts *own;

	if (!recording || !bio->bi_status || !writes(bio) || !is_ours(disk_of(bio)))
		return 0;
	own = own_counts();
	if (own)
		own->refused_sectors += counted_sectors(range_of(bio));
	return 0;
}
