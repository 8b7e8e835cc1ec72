/*
 * A mount outside our own namespace does not end with us. So a note in /run says what is mounted
 * on the folder, and its lock says that the owner lives: whoever comes next can clear it away.
 */
#ifndef ROLLBACK_EXPERIMENT_SHARE_H
#define ROLLBACK_EXPERIMENT_SHARE_H

#include <limits.h>

#include "lib/base/error.h"

/* All zeros is none. */
struct share {
	int fd;
	char note[64];
	char folder[PATH_MAX];
};

/* Takes @folder for a whole experiment, making it if need be. A fork has the claim too. */
int share_claim(struct share *share, const char *folder, struct error *err);

/* Before the mount, after it, and after the unmount. They do nothing without a claim. */
int share_announce(const struct share *share, const char *device, struct error *err);
void share_confirm(const struct share *share);
void share_retract(const struct share *share);

/* Unmounts whatever the note still names, and gives up the claim. */
void share_release(struct share *share);

/* For a run that shares nothing: clears away what a killed one has left on @folder. */
void share_sweep(const char *folder);

#endif
