/* blind_bpf 1|0: makes the BPF program of the rollback above us miss what comes, or see again. */
#include <bpf/bpf.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/fdio.h"

/* The number after @key in a file of /proc, or 0. */
static uint32_t number_in(const char *path, const char *key)
{
	struct error ignored;
	char text[8192];
	const char *at =
		read_small_file(path, text, sizeof(text), &ignored) ? NULL : strstr(text, key);

	return at ? (uint32_t)strtoul(at + strlen(key), NULL, 10) : 0;
}

static bool set_if_switch(uint32_t map_id, uint32_t value)
{
	const int fd = map_id ? bpf_map_get_fd_by_id(map_id) : -1;
	struct bpf_map_info info = { 0 };
	uint32_t info_bytes = sizeof(info);
	const uint32_t key = 0;

	return fd >= 0 && bpf_obj_get_info_by_fd(fd, &info, &info_bytes) == 0 &&
	       strcmp(info.name, "agekit.bss") == 0 &&
	       bpf_map_update_elem(fd, &key, &value, BPF_ANY) == 0;
}

int main(int argc, char **argv)
{
	char path[64];

	if (argc != 2)
		return 2;
	for (uint32_t pid = (uint32_t)getppid(); pid > 1; pid = number_in(path, "\nPPid:")) {
		bool found = false;
		glob_t files;

		snprintf(path, sizeof(path), "/proc/%u/fdinfo/*", pid);
		glob(path, 0, NULL, &files);
		for (size_t i = 0; i < files.gl_pathc && !found; i++)
			found = set_if_switch(number_in(files.gl_pathv[i], "\nmap_id:"),
					      *argv[1] == '0');
		globfree(&files);
		if (found)
			return 0;
		snprintf(path, sizeof(path), "/proc/%u/status", pid);
	}
	return 1;
}
