#include "fragstat/commands.h"

static const struct cli_command *const commands[] = {
	&show_command, &diff_command, &grep_command, &report_command, NULL,
};

static const struct cli_program program = {
	.name = "fragstat",
	.summary = "measure, compare and draw the fragmentation of file systems",
	.examples = "fragstat /dev/sdb1\n"
		    "fragstat --files /mnt\n"
		    "fragstat diff fresh.img aged.img.zst\n"
		    "fragstat report -o aging.html fresh.img aged.img.zst timeline.jsonl",
	.commands = commands,
	.default_command = &show_command,
};

int main(int argc, char **argv)
{
	return cli_main(&program, argc, argv);
}
