#include "lib/dev/fuse_server.h"

#define FUSE_USE_VERSION 31

#include <fuse_lowlevel.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/array.h"

#define FOREVER_SECONDS 1e9

struct server {
	struct block_source *src;
	struct fuse_failure *failure;
	uint8_t *buffer;
	size_t capacity;
};

static void serve_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	const struct server *server = fuse_req_userdata(request);
	const struct stat st = { .st_ino = inode,
				 .st_mode = S_IFREG | S_IRUSR,
				 .st_nlink = 1,
				 .st_size = (off_t)server->src->size_bytes };

	(void)info;
	fuse_reply_attr(request, &st, FOREVER_SECONDS);
}

/*
 * Through the page cache, a read that reaches into damage would come back short, and the loop
 * driver of Linux 6.1 makes up a short read with zeros.
 */
static void serve_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	(void)inode;
	info->direct_io = 1;
	fuse_reply_open(request, info);
}

static void serve_read(fuse_req_t request, fuse_ino_t inode, size_t wanted_bytes, off_t offset,
		       struct fuse_file_info *info)
{
	struct server *server = fuse_req_userdata(request);
	struct fuse_failure *failure = server->failure;
	const uint64_t at = min_u64((uint64_t)offset, server->src->size_bytes);
	const size_t length_bytes = min_u64(wanted_bytes, server->src->size_bytes - at);
	struct error err;

	(void)inode, (void)info;
	if (array_reserve(server->buffer, server->capacity, length_bytes + 1, &err) == 0 &&
	    source_read(server->src, server->buffer, length_bytes, at, &err) == 0) {
		fuse_reply_buf(request, (const char *)server->buffer, length_bytes);
		return;
	}
	if (!failure->is_set)
		failure->first = err;
	failure->is_set = true;
	fuse_reply_err(request, EIO);
}

void fuse_server_run(int fuse_fd, struct block_source *src, struct fuse_failure *failure)
{
	static const struct fuse_lowlevel_ops ops = { .getattr = serve_getattr,
						      .open = serve_open,
						      .read = serve_read };
	char name[] = "agekit", *argv[] = { name, NULL }, mounted[32];
	struct fuse_args args = FUSE_ARGS_INIT(1, argv);
	struct server server = { .src = src, .failure = failure };
	struct fuse_session *session = fuse_session_new(&args, &ops, sizeof(ops), &server);

	/* libfuse takes this for a descriptor that is mounted, and does not look the path up. */
	snprintf(mounted, sizeof(mounted), "/dev/fd/%d", fuse_fd);
	if (session && fuse_session_mount(session, mounted) == 0)
		fuse_session_loop(session);
	if (session)
		fuse_session_destroy(session);
	fuse_opt_free_args(&args);
	free(server.buffer);
}
