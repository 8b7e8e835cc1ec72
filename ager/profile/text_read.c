#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

#include "ager/profile/bins.h"
#include "ager/profile/model.h"
#include "ager/profile/text.h"
#include "lib/text/fields.h"
#include "lib/text/suggest.h"
#include "lib/text/units.h"

#define MAX_FIELDS 6
/* What may stand around a title in a file that has been through a spreadsheet. */
#define TITLE_PADDING " \t,;|\""

struct parser {
	struct profile *profile;
	struct model models[NR_AXES];
	bool has_version;
};

static int parse_version(char *const *fields, size_t nr_fields, struct error *err)
{
	uint64_t version;

	if (nr_fields != 1 || parse_count(fields[0], &version, err) < 0 || !version)
		return error_set(err, EINVAL, "expected \"%s %d\"", PROFILE_TEXT_MAGIC,
				 PROFILE_TEXT_VERSION);
	if (version > PROFILE_TEXT_VERSION)
		return error_set(err, ENOTSUP,
				 "is a profile of version %" PRIu64
				 ", and this ager reads up to version %d; use a newer agekit",
				 version, PROFILE_TEXT_VERSION);
	return 0;
}

/* A title is free text, so it is taken before the line is split. Returns whether it was one. */
static bool take_title(struct profile *profile, const char *line)
{
	size_t length;

	line += strspn(line, TITLE_PADDING);
	if (strncasecmp(line, "title", 5) != 0 || !strchr(TITLE_PADDING, line[5]))
		return false;
	line += 5 + strspn(line + 5, TITLE_PADDING);
	length = strlen(line);
	while (length && strchr(TITLE_PADDING, line[length - 1]))
		length--;
	snprintf(profile->title, sizeof(profile->title), "%.*s", (int)length, line);
	return true;
}

static int parse_range(struct model *model, enum profile_axis axis, char *const *fields,
		       size_t nr_fields, struct error *err)
{
	const char *step = nr_fields == 3 ? fields[2] : "+1";
	struct model_range range = { .multiply = tolower((unsigned char)*step) == 'x' };

	if (nr_fields != 2 && nr_fields != 3)
		return error_set(
			err, EINVAL,
			"expected \"%s range FIRST LAST [STEP]\", with a step such as x2 or +1",
			profile_axis_name(axis));
	if (bins_parse_value(axis, fields[0], &range.first, err) < 0 ||
	    bins_parse_value(axis, fields[1], &range.last, err) < 0)
		return -1;
	if (bins_parse_value(axis, step + (range.multiply || *step == '+'), &range.step, err) < 0)
		return error_set(err, EINVAL, "\"%s\" is not a step, such as x2 or +1", step);
	return model_add_range(model, axis, &range, err);
}

static int parse_percentile(struct model *model, enum profile_axis axis, char *const *fields,
			    size_t nr_fields, struct error *err)
{
	double percent, value;

	if (nr_fields != 2 || parse_number(fields[0] + 1, &percent, err) < 0)
		return error_set(err, EINVAL, "expected a percentile, such as \"%s p50 8\"",
				 profile_axis_name(axis));
	if (bins_parse_value(axis, fields[1], &value, err) < 0)
		return -1;
	return model_add_percentile(model, axis, percent, value, err);
}

static int parse_folders(struct model *model, char *const *fields, size_t nr_fields,
			 struct error *err)
{
	uint32_t nr_dirs;
	double depth;

	if (nr_fields != 2)
		return error_set(err, EINVAL, "expected \"folders DEPTH COUNT\"");
	if (bins_parse_value(AXIS_DEPTH, fields[0], &depth, err) < 0 ||
	    bins_parse_nr_dirs(fields[1], &nr_dirs, err) < 0)
		return -1;
	return model_add_folders(model, depth, nr_dirs, err);
}

static int parse_axis_row(struct parser *parser, enum profile_axis axis, char *const *fields,
			  size_t nr_fields, struct error *err)
{
	struct profile_bin bin;

	if (nr_fields && strcasecmp(fields[0], "range") == 0)
		return parse_range(&parser->models[axis], axis, fields + 1, nr_fields - 1, err);
	if (nr_fields && tolower((unsigned char)*fields[0]) == 'p')
		return parse_percentile(&parser->models[axis], axis, fields, nr_fields, err);
	if (bins_parse_row(axis, fields, nr_fields, &bin, err) < 0)
		return -1;
	return bins_add(&parser->profile->axes[axis], axis, bin, err);
}

static int refuse_keyword(const char *word, struct error *err)
{
	static const char *const keywords[] = { "title", "size", "depth", "folders", "age", NULL };
	const char *nearest = suggest_nearest(word, keywords);

	if (nearest)
		return error_set(err, EINVAL, "unknown word \"%s\"; did you mean %s?", word,
				 nearest);
	return error_set(err, EINVAL,
			 "a row starts with title, size, depth, folders or age, not \"%s\"", word);
}

static int parse_line(struct parser *parser, char *line, struct error *err)
{
	char *fields[MAX_FIELDS];
	size_t nr_fields;

	if (take_title(parser->profile, line))
		return 0;
	nr_fields = split_fields(line, fields, MAX_FIELDS);
	if (!nr_fields)
		return 0;
	if (strcasecmp(fields[0], PROFILE_TEXT_MAGIC) == 0) {
		parser->has_version = true;
		return parse_version(fields + 1, nr_fields - 1, err);
	}
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		if (strcasecmp(fields[0], profile_axis_name(axis)) != 0)
			continue;
		if (!parser->has_version)
			return error_set(err, EINVAL, "the line \"%s %d\" must come first",
					 PROFILE_TEXT_MAGIC, PROFILE_TEXT_VERSION);
		return parse_axis_row(parser, axis, fields + 1, nr_fields - 1, err);
	}
	if (strcasecmp(fields[0], "folders") == 0)
		return parse_folders(&parser->models[AXIS_DEPTH], fields + 1, nr_fields - 1, err);
	/* Above the version line there may be a heading. */
	return parser->has_version ? refuse_keyword(fields[0], err) : 0;
}

static int finish_axis(struct parser *parser, enum profile_axis axis, struct error *err)
{
	struct distribution *dist = &parser->profile->axes[axis];
	const struct model *model = &parser->models[axis];

	if (!model_is_empty(model) && dist->nr_bins)
		return error_set(err, EINVAL,
				 "gives %s both as bins with weights and as a model; keep one",
				 profile_axis_name(axis));
	if (!model_is_empty(model) && model_evaluate(model, axis, dist, err) < 0)
		return -1;
	return bins_normalise(dist, axis, err);
}

int profile_read_text(struct profile *profile, struct text_reader *reader, struct error *err)
{
	struct parser parser = { .profile = profile };
	struct text_line line;
	int got;

	while ((got = text_next(reader, &line, err)) > 0) {
		if (parse_line(&parser, line.text, err) < 0)
			return text_blame(reader, err);
	}
	if (got < 0)
		return -1;
	if (!parser.has_version)
		return error_set(err, EINVAL,
				 "%s: not a profile, as it lacks the line \"%s %d\"; "
				 "for Geriatrix's tables, give their directory",
				 text_name(reader), PROFILE_TEXT_MAGIC, PROFILE_TEXT_VERSION);
	for (enum profile_axis axis = 0; axis < NR_AXES; axis++) {
		if (finish_axis(&parser, axis, err) < 0)
			return error_wrap(err, "%s", text_name(reader));
	}
	return 0;
}
