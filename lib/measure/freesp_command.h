/*
 * What a pasted command line says of the freesp tables that follow it. A table looks the same
 * whether it lists all the free space or a part.
 */
#ifndef LIB_MEASURE_FREESP_COMMAND_H
#define LIB_MEASURE_FREESP_COMMAND_H

#include "lib/base/u64_map.h"

#define MAX_COMMANDS_IN_LINE 64

enum freesp_scope {
	SCOPE_WHOLE,
	SCOPE_GROUPS,	/* -a */
	SCOPE_ALIGNED,	/* -A */
	SCOPE_REALTIME, /* -r */
	NR_SCOPES,
};

/* All zeros is one that the text does not show. */
struct freesp_command {
	enum freesp_scope scope;
	bool is_shown;	/* to its end, and for this very table */
	bool is_looped; /* a shell's variable names its group */
	bool prints_no_table;
	uint64_t nr_new_groups; /* that no earlier command named */
	bool repeats_a_group;
};

/* Those of the last line that had any. All zeros is none. */
struct freesp_commands {
	struct freesp_command list[MAX_COMMANDS_IN_LINE];
	size_t count, next;
	struct u64_map named_groups;
};

/* Returns 1 if @line has commands, which replace the earlier ones; 0 if not; or -1. */
int freesp_commands_read(struct freesp_commands *commands, const char *line, struct error *err);

/* The command that printed the next table. The last also stands for any more, as in a loop. */
struct freesp_command freesp_commands_next(struct freesp_commands *commands);

void freesp_commands_free(struct freesp_commands *commands);

#endif
