/*
 * Running the system's git, by argument vector, with none of the user's configuration, hooks or
 * environment. A stop signal lets the command finish.
 */
#ifndef AGER_WORKLOAD_GIT_COMMAND_H
#define AGER_WORKLOAD_GIT_COMMAND_H

#include "lib/base/error.h"

/*
 * Runs git in @folder, which is absolute, with @words, which end in NULL. If @output is not NULL it
 * receives the standard output, which the caller frees. A full file system gives ENOSPC.
 */
int git_run(const char *folder, const char *const *words, char **output, struct error *err);

#define GIT_WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* The option of git fetch that gives the same treatment to the git that reads the source. */
#define GIT_UPLOAD_PACK "--upload-pack=git -c 'safe.directory=*' -c pack.threads=1 upload-pack"

#endif
