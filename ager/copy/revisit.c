#include "ager/copy/revisit.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/array.h"

int path_list_add(struct path_list *list, const char *path, struct error *err)
{
	if (array_reserve(list->paths, list->capacity, list->count + 1, err))
		return -1;
	list->paths[list->count] = strdup(path);
	if (!list->paths[list->count])
		return error_no_memory(err);
	list->count++;
	return 0;
}

void path_list_free(struct path_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->paths[i]);
	free(list->paths);
	*list = (struct path_list){ 0 };
}

int revisit_open_parent(int root_fd, const char *path, const char **name)
{
	int fd = fcntl(root_fd, F_DUPFD_CLOEXEC, 0);

	for (const char *slash; fd >= 0 && (slash = strchr(path, '/')); path = slash + 1) {
		const int parent_fd = fd;
		char step[PATH_MAX];

		snprintf(step, sizeof(step), "%.*s", (int)(slash - path), path);
		fd = openat(parent_fd, step, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
		close(parent_fd);
	}
	*name = *path ? path : ".";
	return fd;
}

int revisit_open(int root_fd, const char *path)
{
	const int flags = O_RDONLY | O_NOFOLLOW | O_CLOEXEC;
	const char *name;
	const int parent_fd = revisit_open_parent(root_fd, path, &name);
	int fd;

	if (parent_fd < 0)
		return -1;
	fd = openat(parent_fd, name, flags | O_NOATIME);
	if (fd < 0 && errno == EPERM)
		fd = openat(parent_fd, name, flags);
	close(parent_fd);
	return fd;
}
