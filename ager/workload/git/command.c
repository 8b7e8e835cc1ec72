#include "ager/workload/git/command.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/spawn.h"

#define MAX_WORDS 64

static const char *const preamble[] = {
	"LC_ALL=C",
	"GIT_CONFIG_NOSYSTEM=1",
	"GIT_ATTR_NOSYSTEM=1",
	"GIT_NO_REPLACE_OBJECTS=1",
	/* A partial clone would otherwise go to the network, and change the source. */
	"GIT_NO_LAZY_FETCH=1",
	"GIT_ALLOW_PROTOCOL=file",
	"git",
	/* The source was named on the command line, often under sudo, and is only read. */
	"-c",
	"safe.directory=*",
	"-c",
	"core.fsmonitor=false",
	"-c",
	"protocol.version=2",
	/* Every copy must come out the same, and nothing may go on running behind our back. */
	"-c",
	"core.logAllRefUpdates=false",
	"-c",
	"pack.threads=1",
	"-c",
	"gc.autoDetach=false",
	"-c",
	"maintenance.autoDetach=false",
	"-C",
};

static bool complains_of_space(const struct error *err)
{
	return strstr(err->text, "No space left") || strstr(err->text, "quota exceeded") ||
	       strstr(err->text, "Out of diskspace");
}

int git_run(const char *folder, const char *const *words, char **output, struct error *err)
{
	const char *search_path = getenv("PATH");
	const char *argv[MAX_WORDS] = { "env", "-i" };
	char *path = NULL, *ceiling = NULL;
	size_t count = 2;
	int ret;

	/* Without HOME there is no user's configuration; the ceiling keeps git out of outer trees.
	 */
	if (asprintf(&path, "PATH=%s", search_path ? search_path : "/usr/bin:/bin") < 0)
		return error_no_memory(err);
	if (asprintf(&ceiling, "GIT_CEILING_DIRECTORIES=%.*s",
		     (int)max_u64((uint64_t)(strrchr(folder, '/') - folder), 1), folder) < 0) {
		free(path);
		return error_no_memory(err);
	}
	argv[count++] = path;
	argv[count++] = ceiling;
	for (size_t i = 0; i < ARRAY_SIZE(preamble); i++)
		argv[count++] = preamble[i];
	argv[count++] = folder;
	for (size_t i = 0; words[i] && count < MAX_WORDS - 1; i++)
		argv[count++] = words[i];
	ret = spawn_run_whole(argv, NULL, output, err);
	if (ret && err->code == ECHILD) {
		const struct error cause = *err;

		/* The message starts with "env", which the user has never heard of. */
		error_set(err, complains_of_space(&cause) ? ENOSPC : ECHILD, "git %s%s", words[0],
			  cause.text + strlen(argv[0]));
	}
	free(path);
	free(ceiling);
	return ret;
}
