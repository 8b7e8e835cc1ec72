/* The operations that open a file or a folder: creating, writing, cutting, reading, listing. */
#ifndef AGER_EXEC_FILE_IO_H
#define AGER_EXEC_FILE_IO_H

#include "ager/target/target.h"
#include "ager/workload/op.h"
#include "ager/workload/writing.h"

/* What goes into files. On request is only where an operation writes, and not as they grow. */
enum writing {
	WRITING_BYTES_ON_REQUEST,
	WRITING_ZEROS_ON_REQUEST,
	WRITING_BYTES,
	WRITING_ZEROS,
};

struct performer {
	struct target *target;
	uint64_t seed;
	enum writing writing;
	enum allocation allocate;
};

/* Opens @path, performs @op and closes it. Returns 0, or -1 with errno set; it can be repeated. */
int file_io(const struct performer *performer, const struct op *op, const char *path);

#endif
