#include "lib/fs/mkfs_version.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/spawn.h"

char *mkfs_version(const char *type)
{
	char program[64], text[256] = "", *line;
	const char *const argv[] = { program, "-V", NULL };
	/* mke2fs answers on standard error, and the others on standard output. */
	int output_fd = memfd_create("version", MFD_CLOEXEC);
	struct spawn_options options = { .stdin_fd = open("/dev/null", O_RDONLY | O_CLOEXEC),
					 .stdout_fd = output_fd,
					 .stderr_fd = output_fd };
	struct error ignored;
	bool answered;
	pid_t pid;

	snprintf(program, sizeof(program), "mkfs.%s", type);
	answered = output_fd >= 0 && options.stdin_fd >= 0 &&
		   spawn_start(&pid, argv, &options, &ignored) == 0 && spawn_wait(pid) == 0 &&
		   pread(output_fd, text, sizeof(text) - 1, 0) > 0;
	fd_close(&output_fd);
	fd_close(&options.stdin_fd);
	line = text + strspn(text, " \t\n");
	line[strcspn(line, "\n")] = '\0';
	return answered && strpbrk(line, "0123456789") ? strdup(line) : NULL;
}
