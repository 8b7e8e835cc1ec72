/* Finding a profile by its name or path. */
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ager/profile/bins.h"
#include "ager/profile/builtins.h"
#include "ager/profile/geriatrix.h"
#include "ager/profile/text.h"
#include "lib/text/suggest.h"

static bool names_match(const char *typed, const char *name)
{
	for (; *typed; typed++, name++) {
		if ((*typed == '_' ? '-' : tolower((unsigned char)*typed)) != *name)
			return false;
	}
	return !*name;
}

const struct builtin_profile *builtin_profile_find(const char *name)
{
	for (const struct builtin_profile *builtin = builtin_profiles; builtin->name; builtin++) {
		if (names_match(name, builtin->name))
			return builtin;
	}
	return NULL;
}

static int read_and_close(struct profile *profile, struct text_reader *reader, struct error *err)
{
	const int ret = profile_read_text(profile, reader, err);

	text_close(reader);
	return ret;
}

static int load_builtin(struct profile *profile, const struct builtin_profile *builtin,
			const char *typed, struct error *err)
{
	struct text_reader *reader;

	snprintf(profile->name, sizeof(profile->name), "%s", builtin->name);
	if (access(typed, F_OK) == 0)
		snprintf(profile->warning, sizeof(profile->warning),
			 "using the built-in profile %s; for the one in this folder, write ./%s",
			 builtin->name, typed);
	if (text_open_memory(&reader, builtin->name, builtin->text, strlen(builtin->text),
			     PROFILE_MAX_LINE_BYTES, err) < 0)
		return -1;
	return read_and_close(profile, reader, err);
}

static int refuse_unknown_name(const char *typed, struct error *err)
{
	struct suggestion nearest = { .typed = typed };

	for (const struct builtin_profile *builtin = builtin_profiles; builtin->name; builtin++)
		suggestion_offer(&nearest, builtin->name);
	if (nearest.best)
		return error_set(err, ENOENT, "%s: no such profile; did you mean %s?", typed,
				 nearest.best);
	return error_set(err, ENOENT,
			 "%s: no such profile or file; \"ager profile list\" shows the built-ins",
			 typed);
}

void profile_name_after(struct profile *profile, const char *path)
{
	char resolved[PATH_MAX];
	char *dot;

	/* Resolving gives "." and "tree/" a last component. */
	if (realpath(path, resolved))
		path = resolved;
	snprintf(profile->name, sizeof(profile->name), "%.*s", (int)sizeof(profile->name) - 1,
		 *basename(path) ? basename(path) : path);
	dot = strrchr(profile->name, '.');
	if (dot && dot != profile->name && strcmp(dot, ".profile") == 0)
		*dot = '\0';
}

int profile_add_paths(struct path_set *paths, const char *name_or_path, struct error *err)
{
	if (builtin_profile_find(name_or_path))
		return 0;
	if (path_set_add(paths, PATH_INPUT, "the profile", name_or_path, err))
		return -1;
	return geriatrix_add_paths(paths, name_or_path, err);
}

int profile_load(struct profile *profile, const char *name_or_path, struct error *err)
{
	const struct builtin_profile *builtin = builtin_profile_find(name_or_path);
	struct text_reader *reader;
	struct stat st = { 0 };

	*profile = (struct profile){ 0 };
	if (builtin)
		return load_builtin(profile, builtin, name_or_path, err);
	if (strcmp(name_or_path, "-") != 0 && stat(name_or_path, &st) < 0) {
		if (errno == ENOENT && !strchr(name_or_path, '/'))
			return refuse_unknown_name(name_or_path, err);
		return error_errno(err, "%s: cannot read the profile", name_or_path);
	}
	profile_name_after(profile, name_or_path);
	if (S_ISDIR(st.st_mode))
		return geriatrix_read_directory(profile, name_or_path, err);
	if (text_open(&reader, name_or_path, PROFILE_MAX_LINE_BYTES, err) < 0)
		return -1;
	return read_and_close(profile, reader, err);
}
