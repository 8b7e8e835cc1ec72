/* The options that choose a target. */
#include "ager/target/target.h"

#define FIELD(name) offsetof(struct target_args, name)

const struct cli_option ramdisk_options[] = {
	{ "output", CLI_STRING, FIELD(output), "FILE", .letter = 'o',
	  .help = "work in a ramdisk and save it as FILE: a stored image if the name ends in .zst, else a sparse raw one",
	  .role = PATH_OUTPUT, .spared_by = "dry-run" },
	{ "size", CLI_SIZE, FIELD(size_bytes), "SIZE", .min = MIB, .max = 1024 * TIB,
	  .help = "the size of the ramdisk, such as 4G" },
	{ "fs", CLI_STRING, FIELD(fs), "TYPE",
	  .help = "ext4, xfs, btrfs, f2fs, or any other type that has a mkfs.TYPE; the default is ext4, unless a source or reference lends its own" },
	{ "mkfs-options", CLI_STRING, FIELD(mkfs_options), "WORDS",
	  .help = "more arguments for mkfs, such as '-b 1024'" },
	{ "mount-options", CLI_STRING, FIELD(mount_options), "LIST", .help = "as for mount -o" },
	{ "force", CLI_FLAG, FIELD(force),
	  .help = "overwrite existing files, or what a device holds" },
	{ 0 },
};

const struct cli_option target_options[] = {
	{ "ramdisk", CLI_GROUP, .group = ramdisk_options },
	{ "device", CLI_STRING, FIELD(device), "DEV",
	  .help = "format DEV and age it in place, which ages the device too", .role = PATH_TARGET,
	  .spared_by = "dry-run" },
	{ "dir", CLI_STRING, FIELD(dir), "DIR",
	  .help = "age inside a mounted file system, without root; with --size, as if DIR were a file system of that size",
	  .role = PATH_FILLED },
	{ 0 },
};

int target_check_args(const struct target_args *args, struct error *err)
{
	const int nr_targets = !!args->output + !!args->device + !!args->dir;

	if (nr_targets != 1)
		return error_set(
			err, EINVAL,
			"name %s target: -o FILE with --size SIZE, --device DEV or --dir DIR",
			nr_targets ? "only one" : "a");
	if (args->output && !args->size_bytes)
		return error_set(err, EINVAL, "-o needs --size, such as --size 4G");
	if (args->output && strcmp(args->output, "-") == 0)
		return error_set(err, EINVAL,
				 "-o takes a file; standard output is for the summary");
	if (args->device && args->size_bytes)
		return error_set(err, EINVAL,
				 "--device formats the whole device, so it takes no --size");
	if (args->dir && (args->fs || args->mkfs_options || args->mount_options))
		return error_set(
			err, EINVAL,
			"--dir uses the file system that is there, so it takes no --fs, --mkfs-options or --mount-options");
	return 0;
}
