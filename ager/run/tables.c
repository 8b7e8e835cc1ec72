#include "ager/run/tables.h"

#include <inttypes.h>

#include "lib/text/jsonio.h"

#define FIELD(axis) offsetof(struct table_args, paths[axis])

const struct cli_option table_options[] = {
	{ "age-table", CLI_STRING, FIELD(AXIS_AGE), "FILE",
	  .help = "write the ideal and actual shares of the ages, as Geriatrix's -x does",
	  .role = PATH_OUTPUT },
	{ "size-table", CLI_STRING, FIELD(AXIS_SIZE), "FILE",
	  .help = "and of the sizes, as -y does", .role = PATH_OUTPUT },
	{ "depth-table", CLI_STRING, FIELD(AXIS_DEPTH), "FILE",
	  .help = "and of the depths, as -z does", .role = PATH_OUTPUT },
	{ 0 },
};

bool tables_wanted(const struct table_args *args)
{
	return args->paths[AXIS_AGE] || args->paths[AXIS_SIZE] || args->paths[AXIS_DEPTH];
}

int tables_open(struct table_files *tables, const struct table_args *args, bool force,
		struct error *err)
{
	for (int axis = 0; axis < NR_AXES; axis++)
		if (args->paths[axis] &&
		    outfile_open(&tables->files[axis], args->paths[axis], force, err))
			return -1;
	return 0;
}

static void write_table(FILE *stream, enum profile_axis axis, const struct json_object *rows)
{
	static const char *const headings[] = { "BUCKET", "SIZE", "DEPTH" };

	fprintf(stream, "%s FRACTION TYPE\n", headings[axis]);
	for (size_t i = 0; i < json_object_array_length(rows); i++) {
		const struct json_object *row = json_object_array_get_idx(rows, i);
		const uint64_t key =
			axis == AXIS_AGE ? i : json_object_get_uint64(json_find(row, "value"));

		fprintf(stream, "%" PRIu64 " %f IDEAL\n%" PRIu64 " %f ACTUAL\n", key,
			json_object_get_double(json_find(row, "target")), key,
			json_object_get_double(json_find(row, "achieved")));
	}
}

int tables_write(struct table_files *tables, const struct json_object *result, struct error *err)
{
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		struct outfile *out = &tables->files[axis];

		if (!outfile_stream(out))
			continue;
		write_table(outfile_stream(out), axis,
			    json_find(json_find(result, "distributions"), profile_axis_name(axis)));
		if (outfile_commit(out, err))
			return -1;
	}
	return 0;
}

void tables_close(struct table_files *tables)
{
	for (int axis = 0; axis < NR_AXES; axis++)
		outfile_close(&tables->files[axis]);
}
