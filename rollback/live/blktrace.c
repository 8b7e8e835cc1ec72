/*
 * The kernel's blktrace, through the ioctls and relay files that blktrace(8) uses. That program
 * cannot say when tracing has begun, and in a pipe it does not report dropped events.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <linux/blktrace_api.h>
#include <linux/fs.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/dev/kernelfs.h"
#include "lib/dev/stack/hardware.h"
#include "lib/text/units.h"
#include "rollback/live/capture.h"
#include "rollback/saved/binary.h"

#define NR_SUBBUFFERS 8
/* A last sector beyond any disk, which sysfs shows: it marks a set-up as ours. */
#define OWN_END_SECTOR UINT64_C(0x6167656b69740000)

/* Linux 6.19's set-up call, which older headers lack. Its old one drops FUA writes and zeroing. */
struct wide_setup {
	char name[64];
	uint64_t act_mask;
	uint32_t buf_size, buf_nr;
	uint64_t start_lba, end_lba;
	uint32_t pid, flags;
	uint64_t reserved[11];
};

#define WIDE_SETUP _IOWR(0x12, 142, struct wide_setup)

struct blktrace {
	struct capture capture;
	struct kernelfs debugfs;
	char folder[PATH_MAX]; /* the disk's, in debugfs */
	int folder_fd;	       /* locked for as long as the set-up is ours */
	int disk_fd;
	bool set_up;
	bool takes_completions; /* see choose_events() */
	struct pollfd *cpus;	/* the descriptor is -1 for a processor that is offline */
	uint32_t nr_cpus;
	struct record_stream stream;
};

static struct blktrace *blktrace_of(struct capture *capture)
{
	return container_of(capture, struct blktrace, capture);
}

static int enable(struct capture *capture, bool on, struct error *err)
{
	if (ioctl(blktrace_of(capture)->disk_fd, on ? BLKTRACESTART : BLKTRACESTOP))
		return error_errno(err, "cannot %s blktrace", on ? "start" : "stop");
	return 0;
}

/*
 * The kernel records an event that is in any of the mask's categories, so "queued writes" cannot be
 * asked for. "Writes" gives five events for each, and "completions" one, and one for each read.
 * Two things need their queueing all the same: discards, since one request may hold several that
 * lie apart and shows only the first one's sector; and the bios of a disk without requests, which
 * may have been used up by the time that they complete.
 */
static uint16_t choose_events(struct blktrace *self)
{
	self->takes_completions = sysfs_exists(self->capture.placement.disk, "mq");
	return self->takes_completions ? BLK_TC_COMPLETE | BLK_TC_DISCARD :
					 BLK_TC_WRITE; /* a discard counts as a write here */
}

static int fold_event(void *ctx, const struct block_event *event, struct error *err)
{
	struct capture *capture = ctx;
	const bool by_completion = blktrace_of(capture)->takes_completions && !event->discards;

	if (event->passthrough || !event->writes)
		return 0;
	if (by_completion ? event->ends_request : event->stage == STAGE_QUEUED)
		return capture_write(capture, event->sector, event->nr_sectors, err);
	if (event->refused && !by_completion)
		sums_refuse(&capture->sums, event->sector, event->nr_sectors);
	return 0;
}

static bool move_to_cpu(uint32_t cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	return sched_setaffinity(0, sizeof(set), &set) == 0;
}

/* A processor gets its buffer when it first comes online. */
static int open_buffers(struct blktrace *self, struct error *err)
{
	for (uint32_t cpu = 0; cpu < self->nr_cpus; cpu++) {
		int *fd = &self->cpus[cpu].fd;
		char name[32];

		if (*fd >= 0)
			continue;
		snprintf(name, sizeof(name), "trace%" PRIu32, cpu);
		*fd = openat(self->folder_fd, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
		if (*fd < 0 && errno != ENOENT)
			return error_errno(err, "cannot open its buffer in debugfs");
	}
	return 0;
}

/*
 * The kernel makes room for a record before it fills it in, so a reader on another processor could
 * get half of one. A buffer whose processor we may not use has to wait for the end.
 */
static int drain(struct capture *capture, bool last, struct error *err)
{
	struct blktrace *self = blktrace_of(capture);

	if (open_buffers(self, err))
		return -1;
	poll(self->cpus, self->nr_cpus, 0);
	for (uint32_t cpu = 0; cpu < self->nr_cpus; cpu++) {
		const struct pollfd *buffer = &self->cpus[cpu];

		if (buffer->fd >= 0 && (last || (buffer->revents && move_to_cpu(cpu))) &&
		    records_read(&self->stream, buffer->fd, "blktrace", fold_event, capture, err))
			return -1;
	}
	return 0;
}

static int count_dropped(struct capture *capture, uint64_t *nr_events, struct error *err)
{
	char path[PATH_MAX + 16], text[32];

	snprintf(path, sizeof(path), "%s/dropped", blktrace_of(capture)->folder);
	return read_small_file(path, text, sizeof(text), err) ? -1 :
								parse_count(text, nr_events, err);
}

static const struct capture_ops ops = { enable, drain, count_dropped, NULL };

/* Reads such as "none [integrity] confidentiality". */
static int check_lockdown(struct error *err)
{
	char path[64], text[128] = "";
	struct kernelfs securityfs;
	const char *mode;

	if (kernelfs_open(&securityfs, "securityfs", "/sys/kernel/security", err))
		return 0;
	snprintf(path, sizeof(path), "%s/lockdown", securityfs.path);
	mode = read_small_file(path, text, sizeof(text), err) ? NULL : strchr(text, '[');
	kernelfs_close(&securityfs);
	if (!mode || strncmp(mode, "[none]", strlen("[none]")) == 0)
		return 0;
	return error_set(err, EPERM, "the kernel is in lockdown (%.*s), which forbids it",
			 (int)strcspn(mode + 1, "]"), mode + 1);
}

/* The whole disk is traced, so that a write which reaches a partition through it shows too. */
static int open_disk(struct blktrace *self, struct error *err)
{
	const dev_t disk = self->capture.placement.disk;
	const struct disk_path node = disk_path(disk);

	if (kernelfs_open(&self->debugfs, "debugfs", "/sys/kernel/debug", err))
		return -1;
	self->disk_fd = disk_open(disk, O_RDONLY);
	if (self->disk_fd < 0)
		return error_errno(err, "%s: cannot open", node.text);
	snprintf(self->folder, sizeof(self->folder), "%s/block/%s", self->debugfs.path,
		 sysfs_device_name(disk).text);
	self->folder_fd = open(self->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (self->folder_fd < 0)
		return error_errno(err, "debugfs has no folder for %s", node.text);
	if (flock(self->folder_fd, LOCK_EX | LOCK_NB))
		return error_set(err, EBUSY, "another rollback is using it on %s", node.text);
	return 0;
}

static void tear_down(const struct blktrace *self)
{
	ioctl(self->disk_fd, BLKTRACESTOP);
	ioctl(self->disk_fd, BLKTRACETEARDOWN);
}

static int set_up(struct blktrace *self, uint64_t buffer_bytes, struct error *err)
{
	struct blk_user_trace_setup setup = {
		.act_mask = choose_events(self),
		.buf_size = (uint32_t)(buffer_bytes / NR_SUBBUFFERS),
		.buf_nr = NR_SUBBUFFERS,
		.end_lba = OWN_END_SECTOR,
	};
	struct wide_setup wide = { .act_mask = setup.act_mask,
				   .buf_size = setup.buf_size,
				   .buf_nr = setup.buf_nr,
				   .end_lba = setup.end_lba };
	uint64_t end_sector;

	/* We hold the lock, so the owner of a set-up with our mark is dead. */
	if (sysfs_read_number(self->capture.placement.disk, "trace/end_lba", &end_sector, err) ==
		    0 &&
	    end_sector == OWN_END_SECTOR)
		tear_down(self);
	if (ioctl(self->disk_fd, WIDE_SETUP, &wide) && ioctl(self->disk_fd, BLKTRACESETUP, &setup))
		return errno == EBUSY ?
			       error_set(err, EBUSY, "another program is using it on this disk") :
			       error_errno(err, "the kernel refuses to set it up");
	self->set_up = true;
	return 0;
}

static int allocate_buffers(struct blktrace *self, struct error *err)
{
	const uint32_t nr_cpus = (uint32_t)get_nprocs_conf();

	self->cpus = calloc(nr_cpus, sizeof(*self->cpus));
	if (!self->cpus)
		return error_no_memory(err);
	while (self->nr_cpus < nr_cpus)
		self->cpus[self->nr_cpus++] = (struct pollfd){ -1, POLLIN, 0 };
	return open_buffers(self, err);
}

/* It traces one queue, and a write that a path refuses shows in another. */
static int check_one_path(const struct capture *capture, struct error *err)
{
	struct hardware hardware;

	if (hardware_of(&hardware, capture->placement.disk, err))
		return -1;
	return hardware.nr_paths ? error_set(err, ENOTSUP, "it cannot see the paths of %s",
					     disk_path(capture->placement.disk).text) :
				   0;
}

static void close_blktrace(struct tracer *tracer)
{
	struct blktrace *self = container_of(tracer, struct blktrace, capture.tracer);

	capture_release(&self->capture);
	for (uint32_t cpu = 0; cpu < self->nr_cpus; cpu++)
		fd_close(&self->cpus[cpu].fd);
	if (self->set_up)
		tear_down(self);
	fd_close(&self->folder_fd);
	fd_close(&self->disk_fd);
	kernelfs_close(&self->debugfs);
	free(self->cpus);
	free(self);
}

static int open_blktrace(struct tracer **out, const struct trace_request *request,
			 struct error *err)
{
	struct blktrace *self = calloc(1, sizeof(*self));

	if (!self)
		return error_no_memory(err);
	self->folder_fd = self->disk_fd = -1;
	if (capture_init(&self->capture, &blktrace_source, &ops, request, err) ||
	    check_lockdown(err) || (request->is_automatic && check_one_path(&self->capture, err)) ||
	    open_disk(self, err) || capture_prepare_proof(&self->capture, request, err) ||
	    set_up(self, request->buffer_bytes, err) || allocate_buffers(self, err)) {
		close_blktrace(&self->capture.tracer);
		return -1;
	}
	*out = &self->capture.tracer;
	return 0;
}

const struct dirty_source blktrace_source = {
	.name = "blktrace",
	.open = open_blktrace,
	.start = capture_start,
	.stop = capture_stop,
	.close = close_blktrace,
};
