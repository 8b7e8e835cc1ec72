/* Turning one operation into system calls. */
#ifndef AGER_EXEC_PERFORM_H
#define AGER_EXEC_PERFORM_H

#include "ager/target/target.h"
#include "ager/workload/op.h"
#include "ager/workload/writing.h"

struct performer {
	struct target *target;
	uint64_t seed;
	enum data_mode data;
};

/* Thread-safe, unless @op runs alone. After a failure, @op can be performed again. */
int perform(const struct performer *performer, const struct op *op, struct error *err);

/* The rest is shared by perform.c and perform_more.c. */

/* Every kind but create, delete and mkdir. */
int perform_more(const struct performer *performer, const struct op *op, struct error *err);

/* Spells out @path, relative to the root, and returns @text. */
const char *perform_path(const struct op_path *path, char text[PATH_MAX]);

/* Gives the file at @fd the range of a create or append. Returns 0, or -1 with errno set. */
int perform_grow(const struct performer *performer, const struct op *op, int fd);

/* Sets @err from errno, naming the target, the path and the kind of @op. Returns -1. */
int perform_fail(const struct performer *performer, const struct op *op, struct error *err);

#endif
