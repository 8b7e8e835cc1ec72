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
#include "lib/dev/sysfs.h"
#include "lib/text/units.h"
#include "rollback/live/capture.h"
#include "rollback/live/kernelfs.h"
#include "rollback/saved/binary.h"

#define NR_SUBBUFFERS 8
/* A last sector beyond any disk, which sysfs shows: it marks a set-up as ours. */
#define OWN_END_SECTOR UINT64_C(0x6167656b69740000)

struct blktrace {
	struct capture capture;
	struct kernelfs debugfs;
	char folder[PATH_MAX]; /* the disk's, in debugfs */
	int folder_fd;	       /* locked for as long as the set-up is ours */
	int disk_fd;
	bool set_up;
	struct pollfd *cpus; /* the descriptor is -1 for a processor that is offline */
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

static int fold_event(void *ctx, const struct block_event *event, struct error *err)
{
	struct capture *capture = ctx;

	if (event->passthrough)
		capture_passthrough(capture);
	else if (event->writes && event->stage == STAGE_QUEUED)
		return capture_write(capture, event->sector, event->nr_sectors, err);
	return 0;
}

static bool move_to_cpu(uint32_t cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	return sched_setaffinity(0, sizeof(set), &set) == 0;
}

/*
 * The kernel makes room for a record before it fills it in, so a reader on another processor could
 * get half of one. A buffer whose processor we may not use has to wait for the end.
 */
static int drain(struct capture *capture, bool last, struct error *err)
{
	struct blktrace *self = blktrace_of(capture);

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

static const struct capture_ops ops = { enable, drain, count_dropped };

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
	char node[PATH_MAX];

	if (disk_node(self->capture.placement.disk, node, err) ||
	    kernelfs_open(&self->debugfs, "debugfs", "/sys/kernel/debug", err))
		return -1;
	self->disk_fd = open(node, O_RDONLY | O_CLOEXEC);
	if (self->disk_fd < 0)
		return error_errno(err, "%s: cannot open", node);
	snprintf(self->folder, sizeof(self->folder), "%s/block/%.*s", self->debugfs.path, NAME_MAX,
		 node + strlen("/dev/"));
	self->folder_fd = open(self->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (self->folder_fd < 0)
		return error_errno(err, "debugfs has no folder for %s", node);
	if (flock(self->folder_fd, LOCK_EX | LOCK_NB))
		return error_set(err, EBUSY, "another rollback is using it on %s", node);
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
		.act_mask = BLK_TC_WRITE | BLK_TC_PC, /* a discard counts as a write here */
		.buf_size = (uint32_t)(buffer_bytes / NR_SUBBUFFERS),
		.buf_nr = NR_SUBBUFFERS,
		.end_lba = OWN_END_SECTOR,
	};
	uint64_t end_sector;

	/* We hold the lock, so the owner of a set-up with our mark is dead. */
	if (sysfs_read_number(self->capture.placement.disk, "trace/end_lba", &end_sector, err) ==
		    0 &&
	    end_sector == OWN_END_SECTOR)
		tear_down(self);
	if (ioctl(self->disk_fd, BLKTRACESETUP, &setup))
		return errno == EBUSY ?
			       error_set(err, EBUSY, "another program is using it on this disk") :
			       error_errno(err, "the kernel refuses to set it up");
	self->set_up = true;
	return 0;
}

static int open_buffers(struct blktrace *self, struct error *err)
{
	const uint32_t nr_cpus = (uint32_t)get_nprocs_conf();

	self->cpus = calloc(nr_cpus, sizeof(*self->cpus));
	if (!self->cpus)
		return error_no_memory(err);
	while (self->nr_cpus < nr_cpus) {
		char name[32];
		int fd;

		snprintf(name, sizeof(name), "trace%" PRIu32, self->nr_cpus);
		fd = openat(self->folder_fd, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
		if (fd < 0 && errno != ENOENT)
			return error_errno(err, "cannot open its buffer in debugfs");
		self->cpus[self->nr_cpus++] = (struct pollfd){ fd, POLLIN, 0 };
	}
	return 0;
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
	if (capture_init(&self->capture, &blktrace_source, &ops, request->dev, err) ||
	    check_lockdown(err) || open_disk(self, err) ||
	    set_up(self, request->buffer_bytes, err) || open_buffers(self, err)) {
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
