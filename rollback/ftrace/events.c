#include "rollback/ftrace/events.h"

#include <fcntl.h>
#include <inttypes.h>
#include <kbuffer.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "lib/base/fdio.h"

static int open_buffers(struct events *events, struct error *err)
{
	const uint32_t nr_cpus = (uint32_t)get_nprocs_conf();

	events->cpu_fds = calloc(nr_cpus, sizeof(*events->cpu_fds));
	if (!events->cpu_fds)
		return error_no_memory(err);
	while (events->nr_cpus < nr_cpus) {
		char file[64];
		int fd;

		snprintf(file, sizeof(file), "per_cpu/cpu%" PRIu32 "/trace_pipe_raw",
			 events->nr_cpus);
		fd = tracefs_instance_file_open(events->instance.handle, file,
						O_RDONLY | O_NONBLOCK | O_CLOEXEC);
		if (fd < 0 && errno != ENODEV && errno != ENOENT)
			return error_errno(err, "cannot open tracefs's %s", file);
		events->cpu_fds[events->nr_cpus++] = fd;
	}
	return 0;
}

int events_open(struct events *events, uint64_t buffer_bytes, struct error *err)
{
	int word_bytes;
	char *text;

	events->formats = tep_alloc();
	if (!events->formats)
		return error_no_memory(err);
	tep_set_file_bigendian(events->formats,
			       tep_is_bigendian() ? TEP_BIG_ENDIAN : TEP_LITTLE_ENDIAN);
	if (instance_open(&events->instance, err) ||
	    instance_write(&events->instance, "buffer_size_kb", err, "%" PRIu64,
			   buffer_bytes / KIB) ||
	    instance_read(&events->instance, "events/header_page", &text, err))
		return -1;
	tep_parse_header_page(events->formats, text, strlen(text), sizeof(long));
	free(text);
	/* The kernel's word size, which need not be ours. */
	word_bytes = tep_get_header_page_size(events->formats);
	tep_set_long_size(events->formats, word_bytes);
	events->parser =
		kbuffer_alloc(word_bytes == 8 ? KBUFFER_LSIZE_8 : KBUFFER_LSIZE_4,
			      tep_is_bigendian() ? KBUFFER_ENDIAN_BIG : KBUFFER_ENDIAN_LITTLE);
	events->page_bytes = (size_t)tep_get_sub_buffer_size(events->formats);
	events->page = malloc(events->page_bytes);
	return events->parser && events->page ? open_buffers(events, err) : error_no_memory(err);
}

void events_close(struct events *events)
{
	for (uint32_t cpu = 0; cpu < events->nr_cpus; cpu++)
		fd_close(&events->cpu_fds[cpu]);
	instance_close(&events->instance);
	if (events->parser)
		kbuffer_free(events->parser);
	if (events->formats)
		tep_free(events->formats);
	free(events->cpu_fds);
	free(events->page);
	*events = (struct events){ 0 };
}

void event_filter_add(struct event_filter *filter, const char *fmt, ...)
{
	va_list args;

	if (filter->length >= sizeof(filter->text))
		return;
	va_start(args, fmt);
	filter->length += (size_t)vsnprintf(filter->text + filter->length,
					    sizeof(filter->text) - filter->length, fmt, args);
	va_end(args);
}

static int learn_format(struct events *events, struct event_kind *kind, const char *name,
			const char *const *fields, struct error *err)
{
	char file[96], *text, *printing;
	bool known;

	snprintf(file, sizeof(file), "events/%s/format", name);
	if (instance_read(&events->instance, file, &text, err))
		return -1;
	/* Nothing is printed, and the library does not know all that a kernel may write there. */
	printing = strstr(text, "print fmt: \"");
	if (printing)
		memcpy(printing + strlen("print fmt: \""), "\"", sizeof("\""));
	tep_parse_format(events->formats, &kind->format, text, strlen(text), "agekit");
	free(text);
	kind->type = kind->format ? tep_find_common_field(kind->format, "common_type") : NULL;
	known = kind->type;
	for (size_t i = 0; known && fields[i]; i++) {
		kind->fields[i] = tep_find_field(kind->format, fields[i]);
		known = kind->fields[i];
	}
	return known ? 0 : error_set(err, ENOTSUP, "the event %s has an unknown format", name);
}

int events_select(struct events *events, struct event_kind *kind, const char *name,
		  const char *const *fields, const struct event_filter *filter, struct error *err)
{
	char file[96];

	if (filter->length >= sizeof(filter->text))
		return error_set(err, E2BIG, "the device lies on too many disks to watch them all");
	snprintf(file, sizeof(file), "events/%s/filter", name);
	if (learn_format(events, kind, name, fields, err) ||
	    instance_write(&events->instance, file, err, "%s", filter->text))
		return -1;
	snprintf(file, sizeof(file), "events/%s/enable", name);
	return instance_write(&events->instance, file, err, "1");
}

static uint64_t value_of(const struct tep_format_field *field, const uint8_t *event)
{
	return tep_read_number(field->event->tep, event + field->offset, field->size);
}

bool event_is(const struct event_kind *kind, const uint8_t *event)
{
	return kind->type && value_of(kind->type, event) == (uint64_t)kind->format->id;
}

uint64_t event_number(const struct event_kind *kind, size_t field, const uint8_t *event)
{
	return value_of(kind->fields[field], event);
}

const uint8_t *event_bytes(const struct event_kind *kind, size_t field, const uint8_t *event,
			   size_t *length_bytes)
{
	const struct tep_format_field *array = kind->fields[field];
	uint64_t where;

	if (!(array->flags & TEP_FIELD_IS_DYNAMIC)) {
		*length_bytes = (size_t)array->size;
		return event + array->offset;
	}
	where = value_of(array, event);
	*length_bytes = where >> 16;
	return event + (where & 0xffff);
}

int events_enable(struct events *events, bool on, struct error *err)
{
	return instance_write(&events->instance, "tracing_on", err, "%d", on);
}

static int deliver_page(struct events *events, trace_event_fn *fn, void *ctx, struct error *err)
{
	kbuffer_load_subbuffer(events->parser, events->page);
	for (const uint8_t *event = kbuffer_read_event(events->parser, NULL); event;
	     event = kbuffer_next_event(events->parser, NULL))
		if (fn(ctx, event, err))
			return -1;
	return 0;
}

int events_drain(struct events *events, trace_event_fn *fn, void *ctx, struct error *err)
{
	for (uint32_t cpu = 0; cpu < events->nr_cpus; cpu++) {
		const int fd = events->cpu_fds[cpu];
		ssize_t got = 0;

		while (fd >= 0 && (got = read(fd, events->page, events->page_bytes)) > 0)
			if (deliver_page(events, fn, ctx, err))
				return -1;
		/* ENODEV: a processor gets its buffer when it first comes online. */
		if (got < 0 && errno != EAGAIN && errno != ENODEV)
			return error_errno(err, "cannot read the trace");
	}
	return 0;
}

int events_count_dropped(const struct events *events, uint64_t *nr_events, struct error *err)
{
	static const char *const keys[] = { "\noverrun:", "\ncommit overrun:",
					    "\ndropped events:" };

	*nr_events = 0;
	for (uint32_t cpu = 0; cpu < events->nr_cpus; cpu++) {
		char file[64], *stats;

		if (events->cpu_fds[cpu] < 0)
			continue;
		snprintf(file, sizeof(file), "per_cpu/cpu%" PRIu32 "/stats", cpu);
		if (instance_read(&events->instance, file, &stats, err))
			return -1;
		for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
			const char *line = strstr(stats, keys[i]);

			*nr_events += line ? strtoull(line + strlen(keys[i]), NULL, 10) : 0;
		}
		free(stats);
	}
	return 0;
}
