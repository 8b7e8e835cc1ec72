#include "lib/dev/sync.h"

#include <fcntl.h>
#include <unistd.h>

#include "lib/base/fdio.h"

int sync_file_system(const char *path, struct error *err)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	const int ret = fd < 0 || syncfs(fd) ? error_errno(err, "%s: cannot sync", path) : 0;

	fd_close(&fd);
	return ret;
}
