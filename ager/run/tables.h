/* Geriatrix's three ideal-against-actual tables, in its layout, for the scripts that read them. */
#ifndef AGER_RUN_TABLES_H
#define AGER_RUN_TABLES_H

#include "ager/profile/profile.h"
#include "lib/base/outfile.h"
#include "lib/cli/cli.h"

struct table_args {
	const char *paths[NR_AXES]; /* NULL for one that is not wanted */
};

extern const struct cli_option table_options[];

/* All zeros is closed. */
struct table_files {
	struct outfile files[NR_AXES];
};

bool tables_wanted(const struct table_args *args);
int tables_open(struct table_files *tables, const struct table_args *args, bool force,
		struct error *err);

/* Writes the "distributions" of a run's @result. */
int tables_write(struct table_files *tables, const struct json_object *result, struct error *err);

void tables_close(struct table_files *tables);

#endif
