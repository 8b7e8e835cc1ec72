/* Chosen trace events, read in the kernel's binary form from an instance of our own. */
#ifndef ROLLBACK_FTRACE_EVENTS_H
#define ROLLBACK_FTRACE_EVENTS_H

#include <event-parse.h>

#include "rollback/ftrace/instance.h"

/* All zeros is a closed one. */
struct events {
	struct instance instance;
	struct tep_handle *formats;
	struct kbuffer *parser;
	void *page;
	size_t page_bytes;
	int *cpu_fds; /* -1 for a processor that cannot be there */
	uint32_t nr_cpus;
};

/* Call events_close() whether or not this succeeds. @buffer_bytes is for each processor. */
int events_open(struct events *events, uint64_t buffer_bytes, struct error *err);
void events_close(struct events *events);

#define EVENT_MAX_FIELDS 4

/* All zeros is one that was not selected. */
struct event_kind {
	struct tep_event *format;
	struct tep_format_field *type, *fields[EVENT_MAX_FIELDS];
};

/* A condition in the kernel's language for filters. All zeros is an empty one. */
struct event_filter {
	char text[4000];
	size_t length; /* beyond the size of @text if it did not fit */
};

void event_filter_add(struct event_filter *filter, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* Switches on @name, such as "block/block_bio_queue". @fields ends in NULL. */
int events_select(struct events *events, struct event_kind *kind, const char *name,
		  const char *const *fields, const struct event_filter *filter, struct error *err);

bool event_is(const struct event_kind *kind, const uint8_t *event);
uint64_t event_number(const struct event_kind *kind, size_t field, const uint8_t *event);
/* The bytes of an array, of fixed or varying length. */
const uint8_t *event_bytes(const struct event_kind *kind, size_t field, const uint8_t *event,
			   size_t *length_bytes);

typedef int trace_event_fn(void *ctx, const uint8_t *event, struct error *err);

int events_enable(struct events *events, bool on, struct error *err);
/* Empties the kernel's buffers into @fn. */
int events_drain(struct events *events, trace_event_fn *fn, void *ctx, struct error *err);
/* The events that the kernel has dropped since events_open(). */
int events_count_dropped(const struct events *events, uint64_t *nr_events, struct error *err);

#endif
