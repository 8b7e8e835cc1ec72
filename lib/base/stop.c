#include "lib/base/stop.h"

#include <signal.h>
#include <stdatomic.h>

static atomic_int pending_signal;

static void note_signal(int signo)
{
	atomic_store(&pending_signal, signo);
}

static void do_nothing(int signo)
{
	(void)signo;
}

void stop_install(void)
{
	const struct sigaction stop = { .sa_handler = note_signal };
	/* Not SIG_IGN, which the commands that we start would inherit. */
	const struct sigaction carry_on = { .sa_handler = do_nothing, .sa_flags = SA_RESTART };
	struct sigaction hangup;

	sigaction(SIGINT, &stop, NULL);
	sigaction(SIGTERM, &stop, NULL);
	if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
		sigaction(SIGHUP, &stop, NULL);
	sigaction(SIGPIPE, &carry_on, NULL);
	sigaction(SIGXFSZ, &carry_on, NULL);
}

int stop_signal(void)
{
	return atomic_load_explicit(&pending_signal, memory_order_relaxed);
}

int stop_check(struct error *err)
{
	const int signo = stop_signal();

	return signo ? error_set(err, EINTR, "interrupted by SIG%s", sigabbrev_np(signo)) : 0;
}

int stop_take(void)
{
	return atomic_exchange(&pending_signal, 0);
}

void stop_hold(sigset_t *before)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &signals, before);
}
