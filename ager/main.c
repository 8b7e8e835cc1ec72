#include "ager/copy/command.h"
#include "ager/profile/commands.h"
#include "ager/run/commands.h"

static const struct cli_command *const commands[] = {
	&run_command,	       &resume_command,		 &copy_command, &profile_list_command,
	&profile_show_command, &profile_capture_command, NULL,
};

static const struct cli_program program = {
	.name = "ager",
	.summary = "age a file system, so that benchmarks see what years of use leave behind",
	.examples = "sudo ager run --profile agrawal --size 4G --fullness 80% -o aged.img.zst\n"
		    "ager run --dir scratch --size 1G --pace fast\n"
		    "ager profile list",
	.commands = commands,
};

int main(int argc, char **argv)
{
	return cli_main(&program, argc, argv);
}
