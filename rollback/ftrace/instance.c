#include "rollback/ftrace/instance.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/clock.h"

#define NAME_PREFIX "agekit-"

int instance_write(const struct instance *instance, const char *file, struct error *err,
		   const char *fmt, ...)
{
	char text[4096];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (tracefs_instance_file_write(instance->handle, file, text) < 0)
		return error_errno(err, "cannot set tracefs's %s to %.200s", file, text);
	return 0;
}

int instance_read(const struct instance *instance, const char *file, char **text, struct error *err)
{
	*text = tracefs_instance_file_read(instance->handle, file, NULL);
	return *text ? 0 : error_errno(err, "cannot read tracefs's %s", file);
}

/*
 * The kernel refuses to remove an instance while one of its files is open, and a living owner
 * always has one open. Unlike a process id, that proof holds across PID namespaces.
 */
static void sweep(DIR *instances)
{
	const struct dirent *entry;

	while ((entry = readdir(instances)))
		if (strncmp(entry->d_name, NAME_PREFIX, strlen(NAME_PREFIX)) == 0)
			unlinkat(dirfd(instances), entry->d_name, AT_REMOVEDIR);
}

/* Not tracefs_instance_create(), which would mount tracefs for the whole machine. */
static int create(struct instance *instance, DIR *instances, struct error *err)
{
	char name[64];

	snprintf(name, sizeof(name), NAME_PREFIX "%d-%" PRIx64, getpid(), clock_nanoseconds());
	if (mkdirat(dirfd(instances), name, 0700))
		return error_errno(err, "cannot make a tracefs instance");
	instance->handle = tracefs_instance_alloc(instance->fs.path, name);
	if (!instance->handle)
		return error_no_memory(err);
	/* When this file is closed, by SIGKILL too, the kernel frees the buffers. */
	instance->hold_fd =
		tracefs_instance_file_open(instance->handle, "free_buffer", O_WRONLY | O_CLOEXEC);
	instance->held = instance->hold_fd >= 0;
	return instance->held ? 0 : error_errno(err, "cannot open the tracefs instance");
}

int instance_open(struct instance *instance, struct error *err)
{
	char path[64];
	DIR *instances;
	int ret;

	if (kernelfs_open(&instance->fs, "tracefs", "/sys/kernel/tracing", err))
		return -1;
	snprintf(path, sizeof(path), "%s/instances", instance->fs.path);
	instances = opendir(path);
	if (!instances)
		return error_errno(err, "cannot open tracefs's instances");
	/* Until its file is open, a new instance looks abandoned to another run. */
	if (flock(dirfd(instances), LOCK_EX)) {
		ret = error_errno(err, "cannot lock tracefs's instances");
	} else {
		sweep(instances);
		ret = create(instance, instances, err);
	}
	closedir(instances);
	if (ret || instance_write(instance, "tracing_on", err, "0"))
		return -1;
	/* Nobody reads the events' times, so the cheapest clock will do. */
	if (instance_write(instance, "trace_clock", err, "uptime"))
		return -1;
	return instance_write(instance, "options/disable_on_free", err, "1");
}

void instance_close(struct instance *instance)
{
	if (instance->held)
		close(instance->hold_fd);
	if (instance->handle) {
		tracefs_instance_destroy(instance->handle);
		tracefs_instance_free(instance->handle);
	}
	kernelfs_close(&instance->fs);
	*instance = (struct instance){ 0 };
}
