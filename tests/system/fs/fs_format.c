/*
 * fs_format TYPE: runs mkfs_check().
 * fs_format TYPE PATH SIZE INODES OPTIONS: runs mkfs_run(), and prints the command line.
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/fs/mkfs.h"
#include "lib/text/units.h"

static int format(char **args, struct error *err)
{
	struct mkfs_request request = { .type = args[0], .options = args[4] };
	char *command_line;

	if (parse_size(args[2], &request.size_bytes, err) ||
	    parse_count(args[3], &request.nr_inodes, err) ||
	    mkfs_run(&request, args[1], &command_line, err))
		return -1;
	puts(command_line);
	free(command_line);
	return 0;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: fs_format TYPE [PATH SIZE INODES OPTIONS]" };

	if ((argc == 2 && mkfs_check(argv[1], &err) == 0) ||
	    (argc == 6 && format(argv + 1, &err) == 0))
		return 0;
	fprintf(stderr, "fs_format: %s\n", err.text);
	return 1;
}
