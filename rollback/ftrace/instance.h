/* A tracefs instance of our own: a set of buffers and switches that no other tracer shares. */
#ifndef ROLLBACK_FTRACE_INSTANCE_H
#define ROLLBACK_FTRACE_INSTANCE_H

#include <tracefs.h>

#include "lib/dev/kernelfs.h"

/* All zeros is a closed one. */
struct instance {
	struct kernelfs fs;
	struct tracefs_instance *handle;
	bool held;
	int hold_fd;
};

/* Makes one, with tracing off. First it removes those that killed runs have left. */
int instance_open(struct instance *instance, struct error *err);

/* Removes it. Close its files first. */
void instance_close(struct instance *instance);

int instance_write(const struct instance *instance, const char *file, struct error *err,
		   const char *fmt, ...) PRINTF_LIKE(4, 5);

/* The caller frees *@text. */
int instance_read(const struct instance *instance, const char *file, char **text,
		  struct error *err);

#endif
