/* Turning one operation into system calls. */
#ifndef AGER_EXEC_PERFORM_H
#define AGER_EXEC_PERFORM_H

#include "ager/exec/file_io.h"

/* Thread-safe, unless @op runs alone. After a failure, @op can be performed again. */
int perform(const struct performer *performer, const struct op *op, struct error *err);

#endif
