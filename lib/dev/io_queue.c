#include "lib/dev/io_queue.h"

#include <inttypes.h>
#include <liburing.h>
#include <stdlib.h>

#include "lib/base/stop.h"

/* liburing names it from 2.2 on. A kernel that lacks it refuses it, whatever the headers say. */
#ifndef IORING_SETUP_COOP_TASKRUN
#define IORING_SETUP_COOP_TASKRUN (1U << 8)
#endif

#define MAX_DEPTH 128U
/* Past a disk's own queue, the kernel's helper threads would send the requests in any order. */
#define ROTATING_DEPTH 32U
#define BATCH 16U
#define NR_SEGMENTS 4U
#define SEGMENT_BYTES IO_QUEUE_MAX_BUFFER_BYTES
#define PAGE_BYTES (4 * KIB)

struct request {
	const struct device *dev;
	uint8_t *buf;
	uint64_t offset_bytes;
	uint32_t length_bytes;
	bool is_read;
	struct request *next_free;
};

struct io_queue {
	const struct device *target;
	struct io_uring ring;
	bool is_deep;
	const struct device *never_tells; /* whether a read of it would wait */
	struct request requests[MAX_DEPTH], *free;
	uint32_t depth, nr_pending, nr_reads;

	uint8_t *segments, *zeros;
	uint32_t nr_users[NR_SEGMENTS];
	uint32_t segment;
	size_t used_bytes; /* of that segment */

	bool failed;
	struct error failure;
};

/*
 * Writes in flight outlive a process that is killed. The ring holds our claim on the device until
 * they have landed, so that they cannot fall on top of the next user's.
 */
static bool open_ring(struct io_queue *queue)
{
	const int claim_fd = queue->target->claim_fd;

	if (io_uring_queue_init(MAX_DEPTH, &queue->ring, IORING_SETUP_COOP_TASKRUN) &&
	    io_uring_queue_init(MAX_DEPTH, &queue->ring, 0))
		return false;
	if (io_uring_register_files(&queue->ring, &claim_fd, 1) == 0)
		return true;
	io_uring_queue_exit(&queue->ring);
	return false;
}

int io_queue_open(struct io_queue **out, const struct device *target, struct error *err)
{
	struct io_queue *queue = calloc(1, sizeof(*queue));

	if (!queue)
		return error_no_memory(err);
	queue->target = target;
	queue->depth = target->rotates ? ROTATING_DEPTH : MAX_DEPTH;
	for (uint32_t i = 0; i < queue->depth; i++) {
		queue->requests[i].next_free = queue->free;
		queue->free = &queue->requests[i];
	}
	queue->segments = device_buffer(NR_SEGMENTS * SEGMENT_BYTES);
	if (!queue->segments) {
		free(queue);
		return error_no_memory(err);
	}
	queue->is_deep = target->is_block && open_ring(queue);
	*out = queue;
	return 0;
}

bool io_queue_is_deep(const struct io_queue *queue)
{
	return queue->is_deep;
}

static int perform(const struct request *request, struct error *err)
{
	if (request->is_read)
		return device_read(request->dev, request->buf, request->length_bytes,
				   request->offset_bytes, err);
	return device_write(request->dev, request->buf, request->length_bytes,
			    request->offset_bytes, err);
}

static void count(struct io_queue *queue, const struct request *request, int32_t step)
{
	const uintptr_t segment =
		((uintptr_t)request->buf - (uintptr_t)queue->segments) / SEGMENT_BYTES;

	queue->nr_pending += (uint32_t)step;
	if (request->is_read)
		queue->nr_reads += (uint32_t)step;
	if (segment < NR_SEGMENTS)
		queue->nr_users[segment] += (uint32_t)step;
}

/* What the ring did in part, or would not do, is done without it. A device's failure stands. */
static int judge(const struct request *request, int32_t result, struct error *err)
{
	if (result == (int32_t)request->length_bytes)
		return 0;
	if (result >= 0 || result == -EAGAIN || result == -EINTR || result == -ECANCELED ||
	    result == -EINVAL || result == -EOPNOTSUPP)
		return perform(request, err);
	errno = -result;
	return error_errno(err, "%s: cannot %s at offset %" PRIu64, request->dev->path,
			   request->is_read ? "read" : "write", request->offset_bytes);
}

/* Submits, waits for @nr_wanted completions, and takes all there are. False if the ring is broken.
 */
static bool turn(struct io_queue *queue, uint32_t nr_wanted)
{
	const int ret = io_uring_submit_and_wait(&queue->ring, nr_wanted);
	struct io_uring_cqe *cqe;

	while (io_uring_peek_cqe(&queue->ring, &cqe) == 0) {
		struct request *request = io_uring_cqe_get_data(cqe);

		queue->failed = queue->failed || judge(request, cqe->res, &queue->failure);
		io_uring_cqe_seen(&queue->ring, cqe);
		count(queue, request, -1);
		request->next_free = queue->free;
		queue->free = request;
	}
	if (ret >= 0 || ret == -EINTR || ret == -EAGAIN || ret == -EBUSY)
		return true;
	errno = -ret;
	error_errno(&queue->failure, "%s: cannot queue requests", queue->target->path);
	queue->failed = true;
	return false;
}

static int outcome(const struct io_queue *queue, struct error *err)
{
	if (!queue->failed)
		return 0;
	*err = queue->failure;
	return -1;
}

/* Until @counter, one of the queue's own, is down to @most. */
static int await(struct io_queue *queue, const uint32_t *counter, uint32_t most, struct error *err)
{
	while (*counter > most)
		if (!turn(queue, *counter - most))
			break;
	return outcome(queue, err);
}

static int enqueue(struct io_queue *queue, struct request wanted, struct error *err)
{
	struct io_uring_sqe *sqe;
	struct request *request;

	while (!queue->free && !queue->failed)
		turn(queue, BATCH);
	if (queue->failed)
		return outcome(queue, err);
	request = queue->free;
	queue->free = request->next_free;
	*request = wanted;
	count(queue, request, 1);
	sqe = io_uring_get_sqe(&queue->ring);
	io_uring_prep_rw(request->is_read ? IORING_OP_READ : IORING_OP_WRITE, sqe,
			 device_io_fd(request->dev), request->buf, request->length_bytes,
			 request->offset_bytes);
	io_uring_sqe_set_data(sqe, request);
	return io_uring_sq_ready(&queue->ring) < BATCH ? 0 : io_queue_submit(queue, err);
}

static int issue(struct io_queue *queue, struct request request, struct error *err)
{
	if (queue->is_deep && device_takes_as_is(request.dev, request.buf, request.length_bytes,
						 request.offset_bytes))
		return enqueue(queue, request, err);
	return io_queue_submit(queue, err) ? -1 : perform(&request, err);
}

uint8_t *io_queue_buffer(struct io_queue *queue, size_t length_bytes, struct error *err)
{
	const size_t taken_bytes = round_up_to(length_bytes, PAGE_BYTES);

	if (queue->used_bytes + taken_bytes > SEGMENT_BYTES) {
		queue->segment = (queue->segment + 1) % NR_SEGMENTS;
		queue->used_bytes = 0;
		if (await(queue, &queue->nr_users[queue->segment], 0, err))
			return NULL;
	}
	queue->used_bytes += taken_bytes;
	return queue->segments + queue->segment * SEGMENT_BYTES + queue->used_bytes - taken_bytes;
}

int io_queue_write(struct io_queue *queue, const void *buf, size_t length_bytes,
		   uint64_t offset_bytes, struct error *err)
{
	const struct request request = { .dev = queue->target,
					 .buf = (uint8_t *)buf,
					 .offset_bytes = offset_bytes,
					 .length_bytes = (uint32_t)length_bytes };

	return issue(queue, request, err);
}

int io_queue_write_copy(struct io_queue *queue, const void *buf, size_t length_bytes,
			uint64_t offset_bytes, struct error *err)
{
	if (!queue->is_deep)
		return device_write(queue->target, buf, length_bytes, offset_bytes, err);
	for (size_t done = 0, part; done < length_bytes; done += part) {
		const uint64_t at = offset_bytes + done;
		uint8_t *copy;

		part = min_u64(length_bytes - done, SEGMENT_BYTES - at % PAGE_BYTES);
		copy = io_queue_buffer(queue, part, err);
		if (!copy || io_queue_write(queue, memcpy(copy, (const uint8_t *)buf + done, part),
					    part, at, err))
			return -1;
	}
	return 0;
}

int io_queue_write_zeros(struct io_queue *queue, struct extent range, struct error *err)
{
	if (!queue->zeros) {
		queue->zeros = device_buffer(SEGMENT_BYTES);
		if (!queue->zeros)
			return error_no_memory(err);
		memset(queue->zeros, 0, SEGMENT_BYTES);
	}
	for (uint64_t at = range.start_bytes, part; at < range.end_bytes; at += part) {
		part = min_u64(range.end_bytes - at, SEGMENT_BYTES - at % PAGE_BYTES);
		if (stop_check(err) || io_queue_write(queue, queue->zeros, part, at, err))
			return -1;
	}
	return 0;
}

/* What is in the page cache is copied at once. The ring would hand tmpfs to a helper thread. */
static bool would_wait(struct io_queue *queue, const struct request *request, bool *done)
{
	const struct iovec vector = { request->buf, request->length_bytes };
	ssize_t n;

	if (request->dev == queue->never_tells)
		return false;
	n = preadv2(request->dev->fd, &vector, 1, (off_t)request->offset_bytes, RWF_NOWAIT);
	if (n < 0 && errno == EOPNOTSUPP)
		queue->never_tells = request->dev;
	*done = n == (ssize_t)request->length_bytes;
	return !*done && (n >= 0 || errno == EAGAIN);
}

int io_queue_read(struct io_queue *queue, const struct device *source, void *buf,
		  size_t length_bytes, uint64_t offset_bytes, struct error *err)
{
	const struct request request = { .dev = source,
					 .buf = buf,
					 .offset_bytes = offset_bytes,
					 .length_bytes = (uint32_t)length_bytes,
					 .is_read = true };
	bool done = false;

	if (queue->is_deep && (source->direct_fd >= 0 || would_wait(queue, &request, &done)))
		return issue(queue, request, err);
	return done ? 0 : perform(&request, err);
}

int io_queue_await_reads(struct io_queue *queue, struct error *err)
{
	return await(queue, &queue->nr_reads, 0, err);
}

int io_queue_submit(struct io_queue *queue, struct error *err)
{
	if (queue->is_deep && io_uring_sq_ready(&queue->ring))
		turn(queue, 0);
	return outcome(queue, err);
}

int io_queue_drain(struct io_queue *queue, struct error *err)
{
	return await(queue, &queue->nr_pending, 0, err);
}

void io_queue_close(struct io_queue *queue)
{
	struct error ignored;

	if (!queue)
		return;
	io_queue_drain(queue, &ignored);
	if (queue->is_deep) {
		/* A ring is torn down in the background, and would keep the claim until then. */
		io_uring_unregister_files(&queue->ring);
		io_uring_queue_exit(&queue->ring);
	}
	/* A broken ring may be using them still. */
	if (!queue->nr_pending) {
		free(queue->segments);
		free(queue->zeros);
	}
	free(queue);
}
