#include "rollback/commands.h"

static const struct cli_command *const commands[] = {
	&compare_command, &run_command, &record_command, &apply_command, &promote_command, NULL,
};

static const struct cli_program program = {
	.name = "rollback",
	.summary = "undo a benchmark by rewriting only the blocks that it dirtied",
	.examples =
		"rollback compare --image fresh.img.zst --image aged.img.zst --device /dev/sdb --mount mnt -- ./bench.sh\n"
		"rollback run --image aged.img.zst --device /dev/sdb --mount mnt --repeat 5 -- ./bench.sh\n"
		"rollback run --image aged.img.zst --device /dev/sdb --mount mnt --save loaded.img.zst -- ./load.sh\n"
		"rollback record --device /dev/sdb -o bench.dirty -- ./harness.sh\n"
		"rollback apply --image aged.img.zst --device /dev/sdb --dirty bench.dirty",
	.commands = commands,
};

int main(int argc, char **argv)
{
	return cli_main(&program, argc, argv);
}
