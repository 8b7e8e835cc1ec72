#include "lib/dev/fuse_file.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/fdio.h"
#include "lib/base/stop.h"
#include "lib/dev/fuse_server.h"
#include "lib/dev/kernelfs.h"
#include "lib/dev/namespace.h"

#define FUSE_DEVICE "/dev/fuse"
#define SERVER_PATIENCE_SECONDS 2.0

/* Whoever reads our output through a pipe must see its end. */
static void close_others(int fuse_fd, const struct device *beneath)
{
	const int kept[] = { fuse_fd, beneath->fd, beneath->direct_fd, beneath->lock_fd };
	const int null_fd = open("/dev/null", O_RDWR);
	int last = STDERR_FILENO;

	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		last = kept[i] > last ? kept[i] : last;
	for (int fd = 0; fd <= last; fd++) {
		if (fd == kept[0] || fd == kept[1] || fd == kept[2] || fd == kept[3])
			continue;
		if (fd > STDERR_FILENO || dup2(null_fd, fd) < 0)
			close(fd);
	}
	closefrom(last + 1);
}

/* Neither the terminal's signals nor its hanging up may take the bytes from under a mount. */
static void become_server(int fuse_fd, struct block_source *src, const struct device *beneath,
			  struct fuse_failure *failure)
{
	setsid();
	signal(SIGTERM, SIG_DFL);
	signal(SIGINT, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	stop_take();
	close_others(fuse_fd, beneath);
	/* Else it would keep the namespace alive, so the mount, and so itself. */
	namespace_withdraw();
	fuse_server_run(fuse_fd, src, failure);
	_exit(0);
}

/* The root of the mount is the file itself. */
static int mount_file(struct kernelfs *fs, int fuse_fd, struct error *err)
{
	char number[16];
	const struct kernelfs_option options[] = {
		{ "fd", number },	 { "rootmode", "0100000" },
		{ "user_id", "0" },	 { "group_id", "0" },
		{ "allow_other", NULL }, { "default_permissions", NULL },
		{ "ro", NULL },		 { 0 },
	};

	snprintf(number, sizeof(number), "%d", fuse_fd);
	return kernelfs_make(fs, "fuse", options, err);
}

static int start_server(struct fuse_file *file, int fuse_fd, struct block_source *src,
			const struct device *beneath, struct error *err)
{
	void *shared = mmap(NULL, sizeof(*file->failure), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (shared == MAP_FAILED)
		return error_no_memory(err);
	file->failure = shared;
	file->server = fork();
	if (file->server == 0)
		become_server(fuse_fd, src, beneath, file->failure);
	return file->server < 0 ? error_errno(err, "cannot start a process") : 0;
}

int fuse_file_open(struct fuse_file *file, struct block_source *src, const struct device *beneath,
		   struct error *err)
{
	int fuse_fd = open(FUSE_DEVICE, O_RDWR | O_CLOEXEC), ret;
	struct kernelfs fs = { 0 };

	*file = (struct fuse_file){ .fd = -1 };
	if (fuse_fd < 0)
		return error_errno(err, FUSE_DEVICE ": cannot open");
	ret = mount_file(&fs, fuse_fd, err) ? -1 : start_server(file, fuse_fd, src, beneath, err);
	/* With our copy open, the death of the server would leave every request waiting. */
	fd_close(&fuse_fd);
	if (!ret)
		file->fd = open(fs.path, O_RDONLY | O_CLOEXEC);
	if (!ret && file->fd < 0)
		ret = error_errno(err, "cannot open a file served by FUSE");
	kernelfs_close(&fs);
	if (ret)
		fuse_file_close(file);
	return ret;
}

int fuse_file_check(const struct fuse_file *file, struct error *err)
{
	siginfo_t end = { 0 };

	if (!file->failure)
		return 0;
	if (file->failure->is_set) {
		*err = file->failure->first;
		return -1;
	}
	if (waitid(P_PID, (id_t)file->server, &end, WEXITED | WNOHANG | WNOWAIT) == 0 && end.si_pid)
		return error_set(err, EIO, "process %d, which served the image, has ended",
				 file->server);
	return 0;
}

void fuse_file_close(struct fuse_file *file)
{
	const double deadline = clock_seconds() + SERVER_PATIENCE_SECONDS;

	if (!file->failure)
		return;
	fd_close(&file->fd);
	while (file->server > 0 && waitpid(file->server, NULL, WNOHANG) == 0 &&
	       clock_seconds() < deadline)
		clock_sleep_ms(1);
	munmap(file->failure, sizeof(*file->failure));
	*file = (struct fuse_file){ 0 };
}
