/* The signal flag: SIGINT, SIGTERM and SIGHUP ask a program to stop at its next safe point. */
#ifndef LIB_BASE_STOP_H
#define LIB_BASE_STOP_H

#include <signal.h>

#include "lib/base/error.h"

/*
 * Installs the handlers, without SA_RESTART, so that a wait on a pipe ends. A signal that the
 * caller had ignored with nohup stays ignored. SIGPIPE and SIGXFSZ become write errors.
 */
void stop_install(void);

/* The signal that asked for a stop, or 0. */
int stop_signal(void);

/* Fails with EINTR once a stop was asked for. Every long loop calls this. */
int stop_check(struct error *err);

/* Forgets the request and returns its signal, so that clean-up work can run to its end. */
int stop_take(void);

/* Blocks the three signals in this thread. *@before, unless NULL, gets the mask as it was. */
void stop_hold(sigset_t *before);

#endif
