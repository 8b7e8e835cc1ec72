#include "lib/fs/mkfs.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/fdio.h"
#include "lib/base/spawn.h"
#include "lib/fs/fs.h"
#include "lib/text/fields.h"

#define MAX_USER_WORDS 128
#define MAX_OWN_WORDS 16
#define TYPE_LETTERS "abcdefghijklmnopqrstuvwxyz0123456789_-"

/* The option letters that take a value. */
#define EXT_VALUE_LETTERS "bdegilmorstzCEGIJLMNORTU"
#define XFS_VALUE_LETTERS "bcdilmnprsL"

/* Any will do. */
#define EXT_HASH_SEED "a9e4c1f7-0b52-4d36-8e7a-5f3c21d98b60"

struct command {
	const struct mkfs_request *request;
	char *user_words[MAX_USER_WORDS];
	size_t nr_user_words;
	const char *argv[MAX_OWN_WORDS + MAX_USER_WORDS];
	size_t argc;
	/* Room for the words that are computed. */
	char program[64];
	char inodes[32];
	char *extended;
};

struct formatter {
	const char *type;
	const char *package;
	/* Adds all the options, the user's among them. NULL adds only the user's. */
	int (*add_options)(struct command *command, struct error *err);
};

static void add_word(struct command *command, const char *word)
{
	command->argv[command->argc++] = word;
}

static void add_user_words(struct command *command)
{
	for (size_t i = 0; i < command->nr_user_words; i++)
		add_word(command, command->user_words[i]);
}

/* The last value containing @part that the user gave to any of @letters, as getopt reads them. */
static const char *user_value(const struct command *command, const char *value_letters,
			      const char *letters, const char *part)
{
	const char *found = NULL;

	for (size_t i = 0; i < command->nr_user_words; i++) {
		const char *word = command->user_words[i];
		const char *letter = *word == '-' ? strpbrk(word, value_letters) : NULL;
		const char *value;

		if (!letter || (!letter[1] && ++i == command->nr_user_words))
			continue;
		value = letter[1] ? letter + 1 : command->user_words[i];
		if (strchr(letters, *letter) && strstr(value, part))
			found = value;
	}
	return found;
}

/* As the stock mke2fs.conf has it. */
static uint64_t ext_default_inodes(uint64_t size_bytes)
{
	if (size_bytes < 512 * MIB)
		return size_bytes / (size_bytes < 3 * MIB ? 8 * KIB : 4 * KIB);
	if (size_bytes < 4 * TIB)
		return size_bytes / (16 * KIB);
	return size_bytes / (size_bytes < 16 * TIB ? 32 * KIB : 64 * KIB);
}

uint64_t mkfs_ext_inodes(const struct mkfs_request *request)
{
	/* mke2fs reserves a few inodes, and rounds each group's share down. */
	const uint64_t padded = request->nr_inodes + request->nr_inodes / 64 + 32;

	return max_u64(request->nr_inodes ? padded : 0, ext_default_inodes(request->size_bytes));
}

static int add_ext_options(struct command *command, struct error *err)
{
	const struct mkfs_request *request = command->request;
	const char *extended = user_value(command, EXT_VALUE_LETTERS, "ER", "");
	const uint64_t nr_inodes = mkfs_ext_inodes(request);

	add_word(command, "-qF");
	add_word(command, "-m0");
	/* -N would beat the user's -i or -T wherever it stood. */
	if (nr_inodes > ext_default_inodes(request->size_bytes) &&
	    !user_value(command, EXT_VALUE_LETTERS, "NiT", "")) {
		snprintf(command->inodes, sizeof(command->inodes), "-N%" PRIu64, nr_inodes);
		add_word(command, command->inodes);
	}
	add_user_words(command);
	/* The last -E replaces the others, so it repeats the user's, after ours. */
	if (asprintf(&command->extended, "lazy_itable_init=0,lazy_journal_init=0%s%s%s%s",
		     request->is_zeroed ? ",assume_storage_prezeroed=1" : "",
		     request->fixed_hash ? ",hash_seed=" EXT_HASH_SEED : "", extended ? "," : "",
		     extended ? extended : "") < 0) {
		command->extended = NULL;
		return error_no_memory(err);
	}
	add_word(command, "-E");
	add_word(command, command->extended);
	return 0;
}

static int add_forcing_options(struct command *command, struct error *err)
{
	(void)err;
	add_word(command, "-q");
	add_word(command, "-f");
	add_user_words(command);
	return 0;
}

/* XFS makes inodes on demand, but only in a share of its space that mkfs sets. */
static int add_xfs_options(struct command *command, struct error *err)
{
	const struct mkfs_request *request = command->request;
	const uint64_t inode_bytes = 512;
	const uint64_t default_percent = request->size_bytes < TIB	? 25 :
					 request->size_bytes < 50 * TIB ? 5 :
									  1;

	/* mkfs.xfs refuses an option that is given twice. */
	if (request->nr_inodes > request->size_bytes / 100 * default_percent / inode_bytes &&
	    !user_value(command, XFS_VALUE_LETTERS, "i", "maxpct") &&
	    !user_value(command, XFS_VALUE_LETTERS, "c", "options"))
		add_word(command, "-imaxpct=100");
	return add_forcing_options(command, err);
}

static const struct formatter formatters[] = {
	{ "ext2", "e2fsprogs", add_ext_options },
	{ "ext3", "e2fsprogs", add_ext_options },
	{ "ext4", "e2fsprogs", add_ext_options },
	{ "xfs", "xfsprogs", add_xfs_options },
	{ "btrfs", "btrfs-progs", add_forcing_options },
	{ "f2fs", "f2fs-tools", add_forcing_options },
	{ "bcachefs", "bcachefs-tools", NULL },
	{ "exfat", "exfatprogs", NULL },
	{ "jfs", "jfsutils", NULL },
	{ "nilfs2", "nilfs-tools", NULL },
	{ "ntfs", "ntfs-3g", NULL },
	{ "udf", "udftools", NULL },
	{ "vfat", "dosfstools", NULL },
};

static const struct formatter *formatter_of(const char *type)
{
	for (size_t i = 0; i < ARRAY_SIZE(formatters); i++)
		if (strcmp(formatters[i].type, type) == 0)
			return &formatters[i];
	return NULL;
}

static int find_program(const char *type, char *program, size_t size_bytes, struct error *err)
{
	const struct formatter *formatter = formatter_of(type);
	const size_t length = (size_t)snprintf(program, size_bytes, "mkfs.%s", type);
	char path[PATH_MAX];

	if (!*type || type[strspn(type, TYPE_LETTERS)] || length >= size_bytes)
		return error_set(
			err, EINVAL,
			"\"%s\" is not a file system type, such as ext4, xfs, btrfs or f2fs", type);
	if (spawn_find(program, path, err) == 0)
		return 0;
	if (formatter)
		return error_set(err, ENOENT, "%s: not found; install the %s package", program,
				 formatter->package);
	return error_set(err, ENOENT,
			 "%s: not found; install the package that has it, or choose ext4, xfs, "
			 "btrfs or f2fs",
			 program);
}

static bool kernel_has(const char *type)
{
	char listed[8192], entry[80];
	const char *const modprobe[] = { "modprobe", "--dry-run", "--quiet", entry, NULL };
	struct error ignored;

	snprintf(entry, sizeof(entry), "\t%s", type);
	if (read_small_file("/proc/filesystems", listed, sizeof(listed), &ignored) == 0)
		for (const char *at = listed; (at = strstr(at, entry)); at++)
			if (strcspn(at, "\n") == strlen(entry))
				return true;
	/* The name under which mount would have the kernel load it. */
	snprintf(entry, sizeof(entry), "fs-%s", type);
	return spawn_run(modprobe, NULL, NULL, &ignored) == 0;
}

int mkfs_check(const char *type, struct error *err)
{
	char program[64];

	if (find_program(type, program, sizeof(program), err))
		return -1;
	if (kernel_has(type))
		return 0;
	return error_set(err, ENODEV, "this kernel has no %s file system, built in or as a module",
			 type);
}

static int build_command(struct command *command, char *user_text, const char *device_path,
			 struct error *err)
{
	const char *type = command->request->type;
	const struct formatter *formatter = formatter_of(type);

	if (find_program(type, command->program, sizeof(command->program), err))
		return -1;
	if (split_words(user_text, command->user_words, MAX_USER_WORDS, &command->nr_user_words,
			err))
		return error_wrap(err, "options for %s", command->program);
	add_word(command, command->program);
	if (!formatter || !formatter->add_options)
		add_user_words(command);
	else if (formatter->add_options(command, err))
		return -1;
	add_word(command, device_path);
	return 0;
}

static int run_once(const struct mkfs_request *request, const char *device_path,
		    char **command_line, struct error *err)
{
	struct command command = { .request = request };
	char *user_text = strdup(request->options ? request->options : "");
	int ret = user_text ? build_command(&command, user_text, device_path, err) :
			      error_no_memory(err);

	if (!ret)
		ret = spawn_run(command.argv, NULL, NULL, err);
	if (!ret) {
		*command_line = join_words(command.argv);
		ret = *command_line ? 0 : error_no_memory(err);
	}
	free(command.extended);
	free(user_text);
	return ret;
}

int mkfs_run(const struct mkfs_request *request, const char *device_path, char **command_line,
	     struct error *err)
{
	struct mkfs_request plain = *request;

	if (run_once(request, device_path, command_line, err) == 0)
		return 0;
	if (!request->is_zeroed || !fs_is_ext(request->type) || err->code == EINTR)
		return -1;
	/* mke2fs cannot be told so before 1.47. */
	plain.is_zeroed = false;
	return run_once(&plain, device_path, command_line, err);
}
