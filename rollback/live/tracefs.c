/* The block layer's trace events, read from a tracefs instance. Kernel lockdown allows these. */
#include <event-parse.h>
#include <fcntl.h>
#include <inttypes.h>
#include <kbuffer.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/dev/sysfs.h"
#include "rollback/live/capture.h"
#include "rollback/live/instance.h"

#define QUEUE_EVENT "events/block/block_bio_queue"
#define ISSUE_EVENT "events/block/block_rq_issue"

struct tracefs {
	struct capture capture;
	struct instance instance;
	struct tep_handle *formats;
	int queue_id;
	struct tep_format_field *type, *sector, *nr_sectors;
	struct kbuffer *parser;
	void *page;
	size_t page_bytes;
	int *cpu_fds; /* -1 for a processor that is offline */
	uint32_t nr_cpus;
};

static struct tracefs *tracefs_of(struct capture *capture)
{
	return container_of(capture, struct tracefs, capture);
}

static int enable(struct capture *capture, bool on, struct error *err)
{
	return instance_write(&tracefs_of(capture)->instance, "tracing_on", err, "%d", on);
}

static uint64_t field_value(const struct tracefs *self, const struct tep_format_field *field,
			    const uint8_t *event)
{
	return tep_read_number(self->formats, event + field->offset, field->size);
}

static int fold_page(struct tracefs *self, struct error *err)
{
	kbuffer_load_subbuffer(self->parser, self->page);
	for (const uint8_t *event = kbuffer_read_event(self->parser, NULL); event;
	     event = kbuffer_next_event(self->parser, NULL)) {
		if (field_value(self, self->type, event) != (uint64_t)self->queue_id)
			capture_passthrough(&self->capture);
		else if (capture_write(&self->capture, field_value(self, self->sector, event),
				       field_value(self, self->nr_sectors, event), err))
			return -1;
	}
	return 0;
}

static int drain(struct capture *capture, bool last, struct error *err)
{
	struct tracefs *self = tracefs_of(capture);

	(void)last;
	for (uint32_t cpu = 0; cpu < self->nr_cpus; cpu++) {
		const int fd = self->cpu_fds[cpu];
		ssize_t got = 0;

		while (fd >= 0 && (got = read(fd, self->page, self->page_bytes)) > 0)
			if (fold_page(self, err))
				return -1;
		if (got < 0 && errno != EAGAIN)
			return error_errno(err, "cannot read the trace");
	}
	return 0;
}

static int count_dropped(struct capture *capture, uint64_t *nr_events, struct error *err)
{
	static const char *const keys[] = { "\noverrun:", "\ncommit overrun:",
					    "\ndropped events:" };
	const struct tracefs *self = tracefs_of(capture);

	*nr_events = 0;
	for (uint32_t cpu = 0; cpu < self->nr_cpus; cpu++) {
		char file[64], *stats;

		if (self->cpu_fds[cpu] < 0)
			continue;
		snprintf(file, sizeof(file), "per_cpu/cpu%" PRIu32 "/stats", cpu);
		if (instance_read(&self->instance, file, &stats, err))
			return -1;
		for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
			const char *line = strstr(stats, keys[i]);

			*nr_events += line ? strtoull(line + strlen(keys[i]), NULL, 10) : 0;
		}
		free(stats);
	}
	return 0;
}

static const struct capture_ops ops = { enable, drain, count_dropped };

static int learn_format(struct tracefs *self, struct error *err)
{
	const bool big = tep_is_bigendian();
	struct tep_event *event = NULL;
	char *text;

	self->formats = tep_alloc();
	if (!self->formats)
		return error_no_memory(err);
	tep_set_file_bigendian(self->formats, big ? TEP_BIG_ENDIAN : TEP_LITTLE_ENDIAN);
	if (instance_read(&self->instance, QUEUE_EVENT "/format", &text, err))
		return -1;
	tep_parse_format(self->formats, &event, text, strlen(text), "block");
	free(text);
	if (event) {
		self->queue_id = event->id;
		self->type = tep_find_common_field(event, "common_type");
		self->sector = tep_find_field(event, "sector");
		self->nr_sectors = tep_find_field(event, "nr_sector");
	}
	if (!self->type || !self->sector || !self->nr_sectors)
		return error_set(err, ENOTSUP, "block_bio_queue has an unknown format");
	return 0;
}

static int open_buffers(struct tracefs *self, uint64_t buffer_bytes, struct error *err)
{
	const uint32_t nr_cpus = (uint32_t)get_nprocs_conf();
	char *text;

	if (instance_write(&self->instance, "buffer_size_kb", err, "%" PRIu64,
			   buffer_bytes / KIB) ||
	    instance_read(&self->instance, "events/header_page", &text, err))
		return -1;
	tep_parse_header_page(self->formats, text, strlen(text), sizeof(long));
	free(text);
	/* The kernel's word size, which need not be ours. */
	tep_set_long_size(self->formats, tep_get_header_page_size(self->formats));
	self->parser = tep_kbuffer(self->formats);
	self->page_bytes = (size_t)tep_get_sub_buffer_size(self->formats);
	self->page = malloc(self->page_bytes);
	self->cpu_fds = calloc(nr_cpus, sizeof(*self->cpu_fds));
	if (!self->parser || !self->page || !self->cpu_fds)
		return error_no_memory(err);
	while (self->nr_cpus < nr_cpus) {
		char file[64];
		int fd;

		snprintf(file, sizeof(file), "per_cpu/cpu%" PRIu32 "/trace_pipe_raw",
			 self->nr_cpus);
		fd = tracefs_instance_file_open(self->instance.handle, file,
						O_RDONLY | O_NONBLOCK | O_CLOEXEC);
		if (fd < 0 && errno != ENODEV && errno != ENOENT)
			return error_errno(err, "cannot open tracefs's %s", file);
		self->cpu_fds[self->nr_cpus++] = fd;
	}
	return 0;
}

static int select_events(const struct tracefs *self, struct error *err)
{
	const struct instance *instance = &self->instance;
	const dev_t disk = self->capture.placement.disk;
	struct error ignored;
	char text[4096];

	/* Whatever is no read: a write-zeroes, for one, shows as "N". */
	if (instance_write(instance, QUEUE_EVENT "/filter", err,
			   "dev == %" PRIu32 " && !(rwbs ~ \"R*\")", devno_to_kernel(disk)) ||
	    instance_write(instance, QUEUE_EVENT "/enable", err, "1"))
		return -1;
	/* Only hardware takes passthrough commands. They show as "N" without sectors. */
	if (sysfs_read(disk, "device/uevent", text, sizeof(text), &ignored) &&
	    ignored.code == ENOENT)
		return 0;
	if (instance_write(instance, ISSUE_EVENT "/filter", err,
			   "dev == %" PRIu32 " && nr_sector == 0 && rwbs ~ \"N*\"",
			   devno_to_kernel(disk)))
		return -1;
	return instance_write(instance, ISSUE_EVENT "/enable", err, "1");
}

static void close_tracefs(struct tracer *tracer)
{
	struct tracefs *self = container_of(tracer, struct tracefs, capture.tracer);

	capture_release(&self->capture);
	for (uint32_t cpu = 0; cpu < self->nr_cpus; cpu++)
		fd_close(&self->cpu_fds[cpu]);
	instance_close(&self->instance);
	if (self->parser)
		kbuffer_free(self->parser);
	tep_free(self->formats);
	free(self->cpu_fds);
	free(self->page);
	free(self);
}

static int open_tracefs(struct tracer **out, const struct trace_request *request, struct error *err)
{
	struct tracefs *self = calloc(1, sizeof(*self));

	if (!self)
		return error_no_memory(err);
	if (capture_init(&self->capture, &tracefs_source, &ops, request->dev, err) ||
	    instance_open(&self->instance, err) || learn_format(self, err) ||
	    open_buffers(self, request->buffer_bytes, err) || select_events(self, err)) {
		close_tracefs(&self->capture.tracer);
		return -1;
	}
	*out = &self->capture.tracer;
	return 0;
}

const struct dirty_source tracefs_source = {
	.name = "tracefs",
	.open = open_tracefs,
	.start = capture_start,
	.stop = capture_stop,
	.close = close_tracefs,
};
