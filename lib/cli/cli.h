/*
 * A program's command line, as tables. --help comes from them, and the man pages and the bash
 * completion come from --help. Every command also takes --help, --version, --json and --quiet.
 *
 * The tables also say which words are paths, and what the command does to each. All are checked
 * against each other before the command runs.
 */
#ifndef LIB_CLI_CLI_H
#define LIB_CLI_CLI_H

#include "lib/dev/path_set.h"

enum exit_status {
	STATUS_DONE = 0,
	STATUS_FAILED = 1, /* or: differs */
	STATUS_USAGE = 2,
};

/* The kind of an option's value, and the type of the field that receives it. */
enum cli_kind {
	CLI_END,
	CLI_FLAG,     /* bool */
	CLI_STRING,   /* const char * */
	CLI_LIST,     /* struct cli_list: a string for each time that it is given */
	CLI_COUNT,    /* uint64_t */
	CLI_SIZE,     /* uint64_t, in bytes */
	CLI_NUMBER,   /* double */
	CLI_SHARE,    /* double, a fraction of 1 */
	CLI_DURATION, /* double, in seconds */
	CLI_CHOICE,   /* an enum or uint32_t: the index into choices */
	CLI_GROUP,    /* a struct that the table at group describes; help, if set, is a heading */
};

#define CLI_MAX_LIST 32

struct cli_list {
	const char *items[CLI_MAX_LIST];
	size_t count;
};

/* A table of these ends in { 0 }. */
struct cli_option {
	const char *name;
	enum cli_kind kind;
	size_t offset;	   /* of the field in the command's arguments */
	const char *value; /* its placeholder in --help, such as "FILE"; not for a choice */
	const char *help;  /* one sentence without a full stop; --help wraps it */
	const char *const *choices; /* ending in NULL */
	const struct cli_option *group;
	uint64_t min, max;     /* for a count or a size; a max of 0 is no limit */
	enum path_role role;   /* of a string or a list that names a path; it must have one */
	const char *spared_by; /* a flag, such as "dry-run", with which that path is only read */
	char letter;
	bool required;
};

struct cli_operand {
	const char *name; /* as in the synopsis */
	enum path_role role;
};

#define CLI_MAX_OPTIONS 96
#define CLI_ANY_NUMBER SIZE_MAX

struct cli;

struct cli_command {
	const char *name;     /* one word or two: "save", "profile show" */
	const char *synopsis; /* what follows the name: "SOURCE IMAGE" */
	const char *summary;  /* one short line, for the list of commands */
	const char *details;  /* paragraphs parted by \n, which --help wraps; or NULL */
	const char *examples; /* command lines parted by \n */
	const struct cli_option *options;
	const void *defaults; /* the arguments before any option; NULL for all zeros */
	size_t args_bytes;
	size_t min_operands, max_operands;
	struct cli_operand operands[2]; /* the first ones; any that is left out is an input */
	bool takes_command;		/* what follows -- is a command to run, not operands */
	/* Fails with a complaint about usage, before any path is looked at. May be NULL. */
	int (*check)(struct cli *cli, const void *args, struct error *err);
	/* Returns the exit status. */
	int (*run)(struct cli *cli, const void *args);
};

struct cli_program {
	const char *name;
	const char *summary;
	const char *examples;
	const struct cli_command *const *commands; /* ending in NULL */
	const struct cli_command *default_command; /* when none is named; or NULL */
};

/* One invocation. */
struct cli {
	const struct cli_program *program;
	const struct cli_command *command;
	bool json;
	bool quiet;
	const char **operands;
	size_t nr_operands;
	const char *const *command_argv; /* after --, ending in NULL; NULL if there is none */
	const char *given[CLI_MAX_OPTIONS];
	size_t nr_given;
	bool printed_json;
	struct path_set *paths; /* the command adds those that its command line only implies */
};

/* The whole of main(): installs the stop signals, runs the command, checks standard output. */
int cli_main(const struct cli_program *program, int argc, char **argv);

/* Whether the option with the long @name was on the command line. */
bool cli_given(const struct cli *cli, const char *name);

#endif
