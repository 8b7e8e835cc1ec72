#include "ager/profile/geriatrix.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>

#include "ager/profile/bins.h"
#include "lib/text/fields.h"
#include "lib/text/units.h"

#define MAX_FIELDS 4

static const char *const table_names[NR_AXES] = {
	[AXIS_AGE] = "age_distribution.txt",
	[AXIS_SIZE] = "size_distribution.txt",
	[AXIS_DEPTH] = "dir_distribution.txt",
};

struct row {
	char *fields[MAX_FIELDS];
	size_t nr_fields;
};

/* Returns 1 with the next row that has a field, 0 at the end, or -1. */
static int next_row(struct text_reader *reader, struct row *row, struct error *err)
{
	struct text_line line;
	int got;

	while ((got = text_next(reader, &line, err)) > 0) {
		row->nr_fields = split_fields(line.text, row->fields, MAX_FIELDS);
		if (row->nr_fields)
			break;
	}
	return got;
}

static size_t count_numbers(const struct row *row)
{
	size_t count = 0;
	struct error ignored;
	double number;

	for (size_t i = 0; i < min_u64(row->nr_fields, MAX_FIELDS); i++)
		count += parse_number(row->fields[i], &number, &ignored) == 0;
	return count;
}

/* Passes over any title. */
static int read_row_count(struct text_reader *reader, uint64_t *nr_rows, struct error *err)
{
	struct row row;
	int got;

	while ((got = next_row(reader, &row, err)) > 0) {
		if (count_numbers(&row) < row.nr_fields)
			continue;
		if (row.nr_fields == 1 && parse_count(row.fields[0], nr_rows, err) == 0)
			return 0;
		error_format(err, EINVAL, false, "expected the number of rows, alone on its line");
		return text_blame(reader, err);
	}
	if (got < 0)
		return -1;
	return error_set(err, EINVAL,
			 "%s: has no table: expected the number of rows, then the rows",
			 text_name(reader));
}

static int read_rows(struct distribution *dist, enum profile_axis axis, uint64_t nr_announced,
		     struct text_reader *reader, struct error *err)
{
	struct profile_bin bin;
	struct row row;
	int got;

	while ((got = next_row(reader, &row, err)) > 0) {
		const bool is_row = bins_parse_row(axis, row.fields, row.nr_fields, &bin, err) == 0;
		const bool is_text = !is_row && !count_numbers(&row);

		if (is_text && !dist->nr_bins)
			continue; /* the columns' headings */
		if (is_text || (!is_row && dist->nr_bins >= nr_announced))
			return 0;
		if (!is_row || bins_add(dist, axis, bin, err) < 0)
			return text_blame(reader, err);
	}
	return got;
}

static void warn_of_surplus(struct profile *profile, const char *table, uint64_t nr_announced,
			    uint32_t nr_rows)
{
	const size_t used = strlen(profile->warning);

	snprintf(profile->warning + used, sizeof(profile->warning) - used,
		 "%s%s announces %" PRIu64 " rows but has %" PRIu32
		 ": all are used, where Geriatrix ignores the extra",
		 used ? "; " : "", table, nr_announced, nr_rows);
}

int geriatrix_read_table(struct profile *profile, enum profile_axis axis,
			 struct text_reader *reader, struct error *err)
{
	struct distribution *dist = &profile->axes[axis];
	uint64_t nr_announced = 0;

	if (read_row_count(reader, &nr_announced, err) < 0 ||
	    read_rows(dist, axis, nr_announced, reader, err) < 0)
		return -1;
	if (dist->nr_bins < nr_announced)
		return error_set(err, EINVAL,
				 "%s: announces %" PRIu64 " rows but has only %" PRIu32,
				 text_name(reader), nr_announced, dist->nr_bins);
	if (dist->nr_bins > nr_announced)
		warn_of_surplus(profile, text_name(reader), nr_announced, dist->nr_bins);
	return bins_normalise(dist, axis, err) < 0 ? error_wrap(err, "%s", text_name(reader)) : 0;
}

static int read_table_in(struct profile *profile, enum profile_axis axis, const char *dir,
			 struct error *err)
{
	const char *slash = dir[strlen(dir) - 1] == '/' ? "" : "/";
	struct text_reader *reader;
	char path[PATH_MAX];
	int ret;

	if (snprintf(path, sizeof(path), "%s%s%s", dir, slash, table_names[axis]) >= PATH_MAX)
		return error_set(err, ENAMETOOLONG, "%s: the path is too long", dir);
	if (text_open(&reader, path, PROFILE_MAX_LINE_BYTES, err) < 0) {
		if (err->code != ENOENT)
			return -1;
		return error_set(err, ENOENT,
				 "%s: not a Geriatrix profile directory, as it has no %s; "
				 "\"ager profile capture\" makes a profile of any tree",
				 dir, table_names[axis]);
	}
	ret = geriatrix_read_table(profile, axis, reader, err);
	text_close(reader);
	return ret;
}

int geriatrix_read_directory(struct profile *profile, const char *path, struct error *err)
{
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		if (read_table_in(profile, axis, path, err) < 0)
			return -1;
	}
	return 0;
}

int geriatrix_add_paths(struct path_set *paths, const char *directory, struct error *err)
{
	char path[PATH_MAX];

	for (size_t axis = 0; axis < NR_AXES; axis++) {
		snprintf(path, sizeof(path), "%s/%s", directory, table_names[axis]);
		if (path_set_add(paths, PATH_INPUT, "the profile", path, err))
			return -1;
	}
	return 0;
}
