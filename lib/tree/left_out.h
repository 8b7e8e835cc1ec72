/* What a walk passed over, so that every figure from one can say so in the same words. */
#ifndef LIB_TREE_LEFT_OUT_H
#define LIB_TREE_LEFT_OUT_H

#include "lib/base/util.h"

/* All zeros is nothing. Each count is of files and directories, whatever the latter may hold. */
struct left_out {
	uint64_t denied;       /* for lack of permission */
	uint64_t locked;       /* encrypted, and the key is not there */
	uint64_t mounts;       /* something else is mounted there */
	bool other_subvolumes; /* the root is a mount of one Btrfs subvolume, not of them all */
};

/* Receives one sentence. */
typedef void warning_fn(void *ctx, const char *text);

/* Counts an entry that could not be opened, if the errno @code is one of the causes above. */
bool left_out_count(struct left_out *left_out, int code);

/* Sets other_subvolumes for a walk from @root. */
void left_out_look_around(struct left_out *left_out, const char *root);

static inline uint64_t left_out_unreadable(const struct left_out *left_out)
{
	return left_out->denied + left_out->locked;
}

/* Calls @fn for each cause that applies. */
void left_out_warn(const struct left_out *left_out, warning_fn *fn, void *ctx);

/* Calls @fn with "@what: @count", unless @count is 0. */
void warn_of_count(warning_fn *fn, void *ctx, const char *what, uint64_t count);

#endif
