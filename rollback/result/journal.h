/*
 * FILE.runs: the runs that have ended since FILE was last written, one JSON line each, after a line
 * that ties them to that FILE by its key "journal".
 */
#ifndef ROLLBACK_RESULT_JOURNAL_H
#define ROLLBACK_RESULT_JOURNAL_H

#include "lib/text/jsonio.h"

#define JOURNAL_SUFFIX ".runs"

/* All zeros is none. */
struct journal {
	const char *output; /* FILE */
	uint64_t id;
	uint64_t size_bytes; /* 0 until it has been made */
};

/* Returns when @run is on the disk. Fails if another file has the journal's name. */
int journal_append(struct journal *journal, uint32_t image, struct json_object *run,
		   struct error *err);

/*
 * Adds the runs of @output's journal to @saved, which was read from @output. A line that a crash
 * has cut short ends it, and the journal of another FILE adds nothing.
 */
void journal_replay(const char *output, struct json_object *saved);

/* Leaves alone a file that only has the name of a journal. */
void journal_remove(const char *output);

#endif
