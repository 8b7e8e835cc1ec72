#include "rollback/bpf/marker.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/dev/stack/disk.h"
#include "rollback/bpf/hook.h"
#include "rollback/bpf/object.h"

#define KERNEL_TYPES "/sys/kernel/btf/vmlinux"
#define QUEUED "agekit_queued"
#define QUEUED_BY_PERF "agekit_perf"
#define REFUSED "agekit_refused"

static struct bpf_map *map_of(const struct marker *marker, const char *name)
{
	return bpf_object__find_map_by_name(marker->object, name);
}

static struct bpf_program *program_of(const struct marker *marker, const char *name)
{
	return bpf_object__find_program_by_name(marker->object, name);
}

static uint32_t ring_size(uint64_t wanted_bytes)
{
	const uint64_t bytes = min_u64(max_u64(wanted_bytes, (uint64_t)getpagesize()), GIB);

	return UINT32_C(1) << (63 - __builtin_clzll(bytes));
}

static int load(struct marker *marker, const struct marker_request *request, struct error *err)
{
	const struct bpf_object_open_opts options = { .sz = sizeof(options),
						      .object_name = "agekit" };
	const struct bitmap *bitmap = &marker->bitmap;
	struct mark_settings settings = request->settings;

	settings.nr_words = bitmap->nr_words;
	libbpf_set_print(NULL);
	marker->object = bpf_object__open_mem(marker_object, marker_object_bytes, &options);
	if (!marker->object ||
	    bpf_map__set_initial_value(map_of(marker, ".rodata"), &settings, sizeof(settings)) ||
	    bpf_map__set_max_entries(map_of(marker, "bitmap"),
				     bitmap->nr_words + bitmap->nr_summary_words) ||
	    bpf_map__set_max_entries(map_of(marker, "ring"), ring_size(request->ring_bytes)) ||
	    bpf_program__set_autoload(program_of(marker, QUEUED), !request->by_perf) ||
	    bpf_program__set_autoload(program_of(marker, QUEUED_BY_PERF), request->by_perf) ||
	    bpf_program__set_autoload(program_of(marker, REFUSED), request->counts_refused))
		return error_errno(err, "libbpf cannot prepare the program");
	if (bpf_object__load(marker->object) == 0)
		return 0;
	if (errno == EPERM || errno == ENOSYS)
		return error_errno(err, "the kernel does not allow BPF here");
	return error_errno(err, "the program does not load on this kernel");
}

static int deliver(void *ctx, void *record, size_t length_bytes)
{
	const struct marker *marker = ctx;
	const struct mark_range *range = record;
	const struct extent write = { range->first_sector * KERNEL_SECTOR_BYTES,
				      range->end_sector * KERNEL_SECTOR_BYTES };

	(void)length_bytes;
	return marker->fn(marker->ctx, write, marker->err) ? -ECANCELED : 0;
}

static int map_memory(struct marker *marker, struct error *err)
{
	void *words = mmap(NULL, bitmap_bytes(&marker->bitmap), PROT_READ | PROT_WRITE, MAP_SHARED,
			   bpf_map__fd(map_of(marker, "bitmap")), 0);

	if (words == MAP_FAILED)
		return error_errno(err, "cannot map the bitmap");
	marker->bitmap.words = words;
	marker->ring = ring_buffer__new(bpf_map__fd(map_of(marker, "ring")), deliver, marker, NULL);
	return marker->ring ? 0 : error_errno(err, "cannot map the ring");
}

static int attach(struct marker *marker, const struct marker_request *request, struct error *err)
{
	if (request->counts_refused && hook_raw(&marker->refused, program_of(marker, REFUSED), err))
		return -1;
	if (request->by_perf)
		return hook_perf(&marker->queued, program_of(marker, QUEUED_BY_PERF),
				 "block/block_bio_queue", err);
	return hook_raw(&marker->queued, program_of(marker, QUEUED), err);
}

int marker_open(struct marker *marker, const struct marker_request *request, struct error *err)
{
	const uint64_t nr_sectors = request->settings.end_sector - request->settings.first_sector;

	if (!marker_object_bytes)
		return error_set(err, ENOTSUP,
				 "it needs clang and libbpf 1.0 when rollback is built");
	/* libbpf would try files in /boot and elsewhere, which may be another build's. */
	if (access(KERNEL_TYPES, R_OK))
		return error_errno(err, "the kernel has no BTF: " KERNEL_TYPES);
	if (bitmap_plan(&marker->bitmap, nr_sectors * KERNEL_SECTOR_BYTES, err) ||
	    load(marker, request, err) || map_memory(marker, err))
		return -1;
	return attach(marker, request, err);
}

void marker_close(struct marker *marker)
{
	bpf_link__destroy(marker->queued);
	bpf_link__destroy(marker->refused);
	ring_buffer__free(marker->ring);
	if (marker->bitmap.words)
		munmap(marker->bitmap.words, bitmap_bytes(&marker->bitmap));
	bpf_object__close(marker->object);
	*marker = (struct marker){ 0 };
}

int marker_enable(struct marker *marker, bool on, struct error *err)
{
	const uint32_t key = 0, number = on ? ++marker->nr_recordings : 0;

	if (bpf_map_update_elem(bpf_map__fd(map_of(marker, ".bss")), &key, &number, BPF_ANY))
		return error_errno(err, "cannot %s the BPF program", on ? "start" : "stop");
	return 0;
}

int marker_drain(struct marker *marker, marker_range_fn *fn, void *ctx, struct error *err)
{
	marker->fn = fn;
	marker->ctx = ctx;
	marker->err = err;
	return ring_buffer__consume(marker->ring) < 0 ? -1 : 0;
}

int marker_count(const struct marker *marker, struct mark_counts *total, struct error *err)
{
	const int nr_cpus = libbpf_num_possible_cpus();
	const uint32_t key = 0;
	struct mark_counts *each;
	int ret = 0;

	_Static_assert(sizeof(*each) % 8 == 0, "the kernel pads each processor's value to 8 bytes");
	if (nr_cpus <= 0)
		return error_errno(err, "cannot count the processors");
	each = calloc((size_t)nr_cpus, sizeof(*each));
	if (!each)
		return error_no_memory(err);
	if (bpf_map_lookup_elem(bpf_map__fd(map_of(marker, "counts")), &key, each))
		ret = error_errno(err, "cannot read the BPF program's counts");
	*total = (struct mark_counts){ 0 };
	for (int cpu = 0; cpu < nr_cpus; cpu++) {
		total->queued_sectors += each[cpu].queued_sectors;
		total->refused_sectors += each[cpu].refused_sectors;
		total->nr_lost += each[cpu].nr_lost;
		total->nr_empty += each[cpu].nr_empty;
	}
	free(each);
	return ret;
}

int marker_count_skipped(const struct marker *marker, uint64_t *nr_skipped, struct error *err)
{
	struct bpf_program *program;

	*nr_skipped = 0;
	bpf_object__for_each_program(program, marker->object)
	{
		struct bpf_prog_info info = { 0 };
		uint32_t info_bytes = sizeof(info);

		if (!bpf_program__autoload(program))
			continue;
		if (bpf_obj_get_info_by_fd(bpf_program__fd(program), &info, &info_bytes))
			return error_errno(err, "cannot ask about the BPF program");
		*nr_skipped += info.recursion_misses;
	}
	return 0;
}
