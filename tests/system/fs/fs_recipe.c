/*
 * fs_recipe differ A B: prints how the formats of two raw images differ.
 * fs_recipe follow A B: formats B as A is, and prints the command line.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "lib/fs/recipe/recipe.h"

static int differ(const struct recipe *first, const char *path, struct error *err)
{
	struct recipe second;
	char text[1024];

	if (recipe_read(&second, path, err))
		return -1;
	if (recipe_name_differences(first, &second, text, sizeof(text)))
		puts(text);
	return 0;
}

static int follow(const struct recipe *wanted, const char *path, struct error *err)
{
	struct mkfs_request request = { .type = wanted->type };
	char *command_line;
	struct stat st;

	if (stat(path, &st))
		return error_errno(err, "%s", path);
	request.size_bytes = (uint64_t)st.st_size;
	if (recipe_follow(wanted, &request, path, &command_line, err))
		return -1;
	puts(command_line);
	free(command_line);
	return 0;
}

int main(int argc, char **argv)
{
	struct error err = { .text = "usage: fs_recipe differ|follow A B" };
	struct recipe first;

	if (argc == 4 && recipe_read(&first, argv[2], &err) == 0 &&
	    (strcmp(argv[1], "differ") == 0 ? differ : follow)(&first, argv[3], &err) == 0)
		return 0;
	fprintf(stderr, "fs_recipe: %s\n", err.text);
	return 1;
}
