#include "lib/base/memory.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/fdio.h"

struct cgroup_version {
	const char *controller; /* as /proc/self/cgroup has it */
	const char *mount_point;
	const char *limit, *usage;
	const char *cache_keys[2]; /* in memory.stat: what can be reclaimed */
};

static const struct cgroup_version versions[] = {
	{ "0::/",
	  "/sys/fs/cgroup",
	  "memory.max",
	  "memory.current",
	  { "\ninactive_file ", "\nactive_file " } },
	{ ":memory:/",
	  "/sys/fs/cgroup/memory",
	  "memory.limit_in_bytes",
	  "memory.usage_in_bytes",
	  { "\ntotal_inactive_file ", "\ntotal_active_file " } },
};

#define TEXT_BYTES 8192

static const char *find_in_file(const char *folder, const char *name, const char *key,
				char text[TEXT_BYTES])
{
	char path[2 * PATH_MAX];
	struct error ignored;
	const char *found;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	if (read_small_file(path, text, TEXT_BYTES, &ignored))
		return NULL;
	found = strstr(text, key);
	return found ? found + strlen(key) : NULL;
}

/* The number after @key in a file, or @otherwise. */
static uint64_t read_number(const char *folder, const char *name, const char *key,
			    uint64_t otherwise)
{
	char text[TEXT_BYTES], *end = NULL;
	const char *digits = find_in_file(folder, name, key, text);
	const uint64_t number = digits ? strtoull(digits, &end, 10) : 0;

	return end == digits ? otherwise : number;
}

static uint64_t left_in_cgroup(const struct cgroup_version *version, const char *folder)
{
	const uint64_t limit_bytes = read_number(folder, version->limit, "", UINT64_MAX);
	uint64_t used_bytes;

	if (limit_bytes == UINT64_MAX)
		return UINT64_MAX;
	used_bytes = read_number(folder, version->usage, "", 0);
	for (size_t i = 0; i < ARRAY_SIZE(version->cache_keys); i++)
		used_bytes -= min_u64(
			used_bytes, read_number(folder, "memory.stat", version->cache_keys[i], 0));
	return limit_bytes - min_u64(limit_bytes, used_bytes);
}

static uint64_t left_in_hierarchy(const struct cgroup_version *version, const char *top)
{
	char text[TEXT_BYTES], folder[PATH_MAX];
	const char *own = find_in_file(top, "proc/self/cgroup", version->controller, text);
	const size_t root_length = strlen(top) + strlen(version->mount_point);
	uint64_t least_bytes = UINT64_MAX;

	if (!own)
		return UINT64_MAX;
	snprintf(folder, sizeof(folder), "%s%s/%.*s/", top, version->mount_point,
		 (int)strcspn(own, "\n"), own);
	for (char *slash; (slash = strrchr(folder + root_length, '/'));) {
		*slash = '\0';
		least_bytes = min_u64(least_bytes, left_in_cgroup(version, folder));
	}
	return least_bytes;
}

uint64_t memory_available_bytes(const char *top)
{
	const uint64_t machine_kib = read_number(top, "proc/meminfo", "MemAvailable:", UINT64_MAX);
	uint64_t least_bytes = machine_kib == UINT64_MAX ? UINT64_MAX : machine_kib * KIB;

	for (size_t i = 0; i < ARRAY_SIZE(versions); i++)
		least_bytes = min_u64(least_bytes, left_in_hierarchy(&versions[i], top));
	return least_bytes;
}
