/* Finding the files of a saved trace, and telling their form. */
#ifndef ROLLBACK_SAVED_FILES_H
#define ROLLBACK_SAVED_FILES_H

#include "rollback/saved/ledger.h"

/*
 * Reads every event into @ledger. @path is a binary or text file, "-" for text on standard input,
 * or stands for all of PREFIX.blktrace.N: it is the prefix, one of those files, or their folder.
 */
int trace_files_read(const char *path, struct ledger *ledger, struct error *err);

#endif
