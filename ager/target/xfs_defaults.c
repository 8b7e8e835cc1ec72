#include "ager/target/xfs_defaults.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "lib/base/fdio.h"
#include "lib/base/spawn.h"

#define BLOCK_BYTES (4 * KIB)

/* The number after the first @key in @text, or 0. */
static uint64_t number_after(const char *text, const char *key)
{
	const char *at = text ? strstr(text, key) : NULL;

	return at ? strtoull(at + strlen(key), NULL, 10) : 0;
}

static bool parse_geometry(struct xfs_defaults *defaults, const char *text, uint64_t size_bytes)
{
	const char *log = strstr(text, "\nlog ");
	const uint64_t log_bytes = number_after(log, "bsize=") * number_after(log, "blocks=");

	if (!log_bytes || log_bytes >= size_bytes)
		return false;
	defaults->log_bytes = log_bytes;
	defaults->has_reverse_map = number_after(text, "rmapbt=");
	return true;
}

/* With -N it only prints the geometry, but it must have a file to open: @fd, which is empty. */
static bool ask(struct xfs_defaults *defaults, int fd, uint64_t size_bytes, bool for_all_processors)
{
	static const char *const environment[] = { "LC_ALL=C", NULL };
	char size[48], path[32], *text;
	const char *const plain[] = { "mkfs.xfs", "-N", size, path, NULL };
	const char *const scaled[] = {
		"mkfs.xfs", "-N", size, "-dconcurrency=nr_cpus", "-lconcurrency=nr_cpus",
		path,	    NULL,
	};
	struct error ignored;
	bool parsed;

	snprintf(size, sizeof(size), "-dfile,size=%" PRIu64, size_bytes - size_bytes % BLOCK_BYTES);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	if (spawn_run(for_all_processors ? scaled : plain, environment, &text, &ignored))
		return false;
	parsed = parse_geometry(defaults, text, size_bytes);
	free(text);
	return parsed;
}

bool xfs_defaults_ask(struct xfs_defaults *defaults, uint64_t size_bytes, bool rotational)
{
	int fd = memfd_create("ager-geometry", 0);
	/* It takes a file for a rotating disk. One that refuses the options treats all alike. */
	const bool answered = fd >= 0 && ((!rotational && ask(defaults, fd, size_bytes, true)) ||
					  ask(defaults, fd, size_bytes, false));

	fd_close(&fd);
	return answered;
}
