/*
 * Many small requests in flight at once, by io_uring. Where the kernel lacks or forbids that, and
 * for a file, each request is carried out on the spot, so depth takes several threads.
 *
 * One thread at a time may use a queue, and each that has must drain it before it ends. A request
 * that fails is reported by a later call. Requests in flight must not overlap.
 */
#ifndef LIB_DEV_IO_QUEUE_H
#define LIB_DEV_IO_QUEUE_H

#include "lib/dev/device.h"

#define IO_QUEUE_MAX_BUFFER_BYTES (512 * KIB)
/* Buffers of under a third of that stay the caller's until this much more has been taken. */
#define IO_QUEUE_HELD_BYTES MIB

struct io_queue;

int io_queue_open(struct io_queue **out, const struct device *target, struct error *err);

/* Waits for what is in flight. @queue may be NULL. */
void io_queue_close(struct io_queue *queue);

bool io_queue_is_deep(const struct io_queue *queue);

/* Aligned memory for requests, which is used again once they are done; or NULL. */
uint8_t *io_queue_buffer(struct io_queue *queue, size_t length_bytes, struct error *err);

/* @buf is from io_queue_buffer(), or stays as it is until the queue is drained. */
int io_queue_write(struct io_queue *queue, const void *buf, size_t length_bytes,
		   uint64_t offset_bytes, struct error *err);
/* Here @buf is the caller's again at once. */
int io_queue_write_copy(struct io_queue *queue, const void *buf, size_t length_bytes,
			uint64_t offset_bytes, struct error *err);
/* Writes zeros as data. */
int io_queue_write_zeros(struct io_queue *queue, struct extent range, struct error *err);

/* @buf is filled once io_queue_await_reads() has returned. */
int io_queue_read(struct io_queue *queue, const struct device *source, void *buf,
		  size_t length_bytes, uint64_t offset_bytes, struct error *err);
int io_queue_await_reads(struct io_queue *queue, struct error *err);

/* Requests go to the kernel in batches. The first sends those that wait; the second awaits all. */
int io_queue_submit(struct io_queue *queue, struct error *err);
int io_queue_drain(struct io_queue *queue, struct error *err);

#endif
