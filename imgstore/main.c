/* imgstore: saves a file system to a compressed image, and restores it to a device or a file. */
#include "imgstore/commands.h"

static const struct cli_command *const commands[] = {
	&save_command, &restore_command, &verify_command,
	&info_command, &list_command,	 &mount_command,
	NULL,
};

static const struct cli_program program = {
	.name = "imgstore",
	.summary = "store file system images compactly, and restore them fast",
	.examples = "imgstore save /dev/sdb1 aged.img.zst\n"
		    "imgstore restore aged.img.zst /dev/sdc1\n"
		    "imgstore verify aged.img.zst /dev/sdc1\n"
		    "imgstore mount aged.img.zst mnt\n"
		    "imgstore list images/",
	.commands = commands,
};

int main(int argc, char **argv)
{
	return cli_main(&program, argc, argv);
}
