/* has_bpf prog|map|link ID: whether the kernel has that object, by the exit status. */
#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
	uint32_t id, next;
	int ret;

	if (argc != 3)
		return 2;
	/* Opening it would keep it alive. */
	id = (uint32_t)strtoul(argv[2], NULL, 10);
	if (strcmp(argv[1], "prog") == 0)
		ret = bpf_prog_get_next_id(id - 1, &next);
	else if (strcmp(argv[1], "map") == 0)
		ret = bpf_map_get_next_id(id - 1, &next);
	else
		ret = bpf_link_get_next_id(id - 1, &next);
	if (ret)
		return errno == ENOENT ? 1 : 2;
	return next != id;
}
