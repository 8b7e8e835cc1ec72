#include "rollback/bpf/hook.h"

#include <linux/perf_event.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/kernel.h"
#include "lib/dev/kernelfs.h"
#include "lib/text/units.h"

/* The mode itself is in debugfs, which lockdown closes. */
bool hook_raw_is_preemptible(void)
{
	struct error ignored;
	char line[4096];

	if (!kernel_is_at_least(7, 0))
		return false;
	return read_small_file("/proc/cmdline", line, sizeof(line), &ignored) ||
	       (!strstr(line, "preempt=none") && !strstr(line, "preempt=voluntary"));
}

int hook_raw(struct bpf_link **link, struct bpf_program *program, struct error *err)
{
	*link = bpf_program__attach(program);
	return *link ? 0 : error_errno(err, "cannot attach the program");
}

/* libbpf would look for the number only in a tracefs that is mounted. */
static int find_event(const char *event, uint64_t *id, struct error *err)
{
	char path[128], text[32];
	struct kernelfs tracefs;
	bool failed;

	if (kernelfs_open(&tracefs, "tracefs", "/sys/kernel/tracing", err))
		return -1;
	snprintf(path, sizeof(path), "%s/events/%s/id", tracefs.path, event);
	failed = read_small_file(path, text, sizeof(text), err) || parse_count(text, id, err);
	kernelfs_close(&tracefs);
	return failed ? -1 : 0;
}

/*
 * The program runs for every thread on every processor, whatever the perf event is for. One for
 * this thread alone depends on no processor being online, and leaves perf nothing to do for others.
 */
int hook_perf(struct bpf_link **link, struct bpf_program *program, const char *event,
	      struct error *err)
{
	struct perf_event_attr attr = { .type = PERF_TYPE_TRACEPOINT, .size = sizeof(attr) };
	uint64_t id;
	int fd;

	if (find_event(event, &id, err))
		return -1;
	attr.config = id;
	fd = (int)syscall(SYS_perf_event_open, &attr, 0, -1, -1, PERF_FLAG_FD_CLOEXEC);
	if (fd < 0)
		return error_errno(err, "perf cannot open the event %s", event);
	*link = bpf_program__attach_perf_event(program, fd);
	if (*link)
		return 0;
	error_errno(err, "cannot attach the program");
	close(fd);
	return -1;
}
