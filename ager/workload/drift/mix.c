#include "ager/workload/drift/mix.h"

#include <strings.h>

#include "lib/text/fields.h"
#include "lib/text/jsonio.h"
#include "lib/text/suggest.h"
#include "lib/text/units.h"

#define MAX_FIELDS 3
#define MAX_WEIGHT 1e15

/*
 * The thesis does not print its table. It says that creates, appends and random writes weigh most,
 * and these weights are ours.
 */
static const struct {
	const char *name;
	double weight;
} operations[NR_OP_KINDS] = {
	[OP_CREATE] = { "create", 20 },
	[OP_APPEND] = { "append", 20 },
	[OP_RANDOM_WRITE] = { "random_write", 15 },
	[OP_DELETE] = { "delete", 10 },
	[OP_READ] = { "read", 10 },
	[OP_RANDOM_READ] = { "random_read", 10 },
	[OP_TRUNCATE] = { "truncate", 4 },
	[OP_WRITE] = { "write", 3 },
	[OP_RENAME] = { "rename", 3 },
	[OP_PUNCH] = { "random_discard", 2 },
	[OP_HARDLINK] = { "hardlink", 1.25 },
	[OP_SOFTLINK] = { "softlink", 1.25 },
	[OP_READDIR] = { "readdir", 0.49 },
	[OP_REMOUNT] = { "remount", 0.01 },
};

const char *mix_name(enum op_kind kind)
{
	return operations[kind].name;
}

void mix_set_default(struct mix *mix)
{
	*mix = (struct mix){ 0 };
	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		mix->weights[kind] = operations[kind].weight;
		mix->total += mix->weights[kind];
	}
}

static int find_kind(const char *name, enum op_kind *kind, struct error *err)
{
	struct suggestion nearest = { .typed = name };

	/* Older versions of fs-drift say "link". */
	if (strcasecmp(name, "link") == 0)
		name = mix_name(OP_SOFTLINK);
	for (*kind = 0; *kind < NR_OP_KINDS; (*kind)++) {
		if (!mix_name(*kind))
			continue;
		if (strcasecmp(name, mix_name(*kind)) == 0 ||
		    strcasecmp(name, op_kind_name(*kind)) == 0)
			return 0;
		suggestion_offer(&nearest, mix_name(*kind));
	}
	if (nearest.best)
		return error_set(err, EINVAL, "unknown operation \"%s\"; did you mean %s?", name,
				 nearest.best);
	return error_set(err, EINVAL, "unknown operation \"%s\"; --help lists them under --mix",
			 name);
}

static int set_weight(struct mix *mix, enum op_kind kind, double weight, struct error *err)
{
	if (!(weight >= 0 && weight <= MAX_WEIGHT))
		return error_set(err, ERANGE, "weight %g is not between 0 and %g", weight,
				 MAX_WEIGHT);
	mix->weights[kind] = weight;
	return 0;
}

static int add_up(struct mix *mix, struct error *err)
{
	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++)
		mix->total += mix->weights[kind];
	if (mix->total > 0)
		return 0;
	return error_set(err, EINVAL, "has no \"operation,weight\" row with a weight above 0");
}

static bool ends_in_weight(const char *line)
{
	const char *last = line + strlen(line);
	struct error ignored;
	double weight;

	while (last > line && !strchr(",;\t|", last[-1]))
		last--;
	return last > line && parse_number(last + strspn(last, " "), &weight, &ignored) == 0;
}

/* @listed has a bit for each kind met so far. */
static int parse_row(struct mix *mix, uint32_t *listed, char *line, struct error *err)
{
	const bool looks_like_row = ends_in_weight(line);
	char *fields[MAX_FIELDS];
	const size_t nr_fields = split_fields(line, fields, MAX_FIELDS);
	double weight, surplus;
	const bool has_weight = nr_fields > 1 && parse_number(fields[1], &weight, err) == 0;
	enum op_kind kind;

	if (!nr_fields)
		return 0;
	/* A title or the columns' headings may stand above the rows. */
	if (find_kind(fields[0], &kind, err))
		return *listed || looks_like_row || has_weight ? -1 : 0;
	if (nr_fields == 1)
		return error_set(err, EINVAL, "%s has no weight", fields[0]);
	if (!has_weight)
		return error_set(err, EINVAL, "weight \"%s\" is not a number", fields[1]);
	/* fs-drift passes over further columns, but this one may be a weight's decimals. */
	if (nr_fields > 2 && parse_number(fields[2], &surplus, err) == 0)
		return error_set(err, EINVAL, "%s has two weights; write decimals with a point",
				 fields[0]);
	if (*listed & 1U << kind)
		return error_set(err, EINVAL, "%s is listed twice", mix_name(kind));
	*listed |= 1U << kind;
	return set_weight(mix, kind, weight, err);
}

int mix_read(struct mix *mix, struct text_reader *reader, struct error *err)
{
	struct text_line line;
	uint32_t listed = 0;
	int got;

	*mix = (struct mix){ 0 };
	while ((got = text_next(reader, &line, err)) > 0) {
		if (parse_row(mix, &listed, line.text, err))
			return text_blame(reader, err);
	}
	if (got < 0)
		return -1;
	return add_up(mix, err) ? error_wrap(err, "%s", text_name(reader)) : 0;
}

int mix_load(struct mix *mix, const char *path, struct error *err)
{
	struct text_reader *reader;
	int ret;

	if (text_open(&reader, path, MIX_MAX_LINE_BYTES, err))
		return -1;
	ret = mix_read(mix, reader, err);
	text_close(reader);
	return ret;
}

struct json_object *mix_to_json(const struct mix *mix)
{
	struct json_object *json = json_object_new_object();

	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		if (mix_name(kind))
			json_put_double(json, mix_name(kind), mix->weights[kind]);
	}
	return json;
}

int mix_from_json(struct mix *mix, const struct json_object *json, struct error *err)
{
	*mix = (struct mix){ 0 };
	for (enum op_kind kind = 0; kind < NR_OP_KINDS; kind++) {
		double weight;

		if (mix_name(kind) && (json_get_double(json, mix_name(kind), &weight, err) ||
				       set_weight(mix, kind, weight, err)))
			return error_wrap(err, "mix");
	}
	return add_up(mix, err) ? error_wrap(err, "mix") : 0;
}

enum op_kind mix_draw(const struct mix *mix, struct rng *rng)
{
	double rest = rng_unit(rng) * mix->total;
	enum op_kind drawn = OP_CREATE;

	for (enum op_kind kind = 0; kind < NR_OP_KINDS && rest >= 0; kind++) {
		if (mix->weights[kind] > 0)
			drawn = kind;
		rest -= mix->weights[kind];
	}
	return drawn;
}
