#include "ager/workload/settings.h"

int json_get_choice(const struct json_object *root, const char *path, const char *const *names,
		    uint32_t *index, struct error *err)
{
	const char *name;

	if (json_get_string(root, path, &name, err))
		return -1;
	for (*index = 0; names[*index]; ++*index)
		if (strcmp(name, names[*index]) == 0)
			return 0;
	return error_set(err, EINVAL, "%s \"%s\" is not one that this version knows", path, name);
}

static void put_one(struct json_object *json, const struct cli_option *option, const void *field)
{
	switch (option->kind) {
	case CLI_FLAG:
		json_put_bool(json, option->name, *(const bool *)field);
		break;
	case CLI_COUNT:
	case CLI_SIZE:
		json_put_u64(json, option->name, *(const uint64_t *)field);
		break;
	case CLI_NUMBER:
	case CLI_SHARE:
	case CLI_DURATION:
		json_put_double(json, option->name, *(const double *)field);
		break;
	case CLI_CHOICE:
		json_put_string(json, option->name, option->choices[*(const uint32_t *)field]);
		break;
	default:
		break;
	}
}

void options_to_json(struct json_object *json, const struct cli *cli,
		     const struct cli_option *options, const void *args, const void *defaults)
{
	for (const struct cli_option *option = options; option->name; option++) {
		const char *from = cli_given(cli, option->name) ? args : defaults;

		put_one(json, option, from + option->offset);
	}
}

static int refuse_value(const struct cli_option *option, struct error *err)
{
	return error_set(err, ERANGE, "\"%s\" is out of range", option->name);
}

static int get_whole(const struct json_object *json, const struct cli_option *option,
		     uint64_t *value, struct error *err)
{
	if (json_get_u64(json, option->name, value, err))
		return -1;
	if (*value < option->min || (option->max && *value > option->max))
		return refuse_value(option, err);
	return 0;
}

static int get_real(const struct json_object *json, const struct cli_option *option, double *value,
		    struct error *err)
{
	if (json_get_double(json, option->name, value, err))
		return -1;
	if (option->kind == CLI_SHARE && !(*value >= 0 && *value <= 1))
		return refuse_value(option, err);
	return 0;
}

static int get_one(const struct json_object *json, const struct cli_option *option, void *field,
		   struct error *err)
{
	switch (option->kind) {
	case CLI_FLAG:
		return json_get_bool(json, option->name, field, err);
	case CLI_COUNT:
	case CLI_SIZE:
		return get_whole(json, option, field, err);
	case CLI_NUMBER:
	case CLI_SHARE:
	case CLI_DURATION:
		return get_real(json, option, field, err);
	case CLI_CHOICE:
		return json_get_choice(json, option->name, option->choices, field, err);
	default:
		return 0;
	}
}

int options_from_json(const struct json_object *json, const struct cli_option *options, void *args,
		      struct error *err)
{
	for (const struct cli_option *option = options; option->name; option++) {
		if (get_one(json, option, (char *)args + option->offset, err))
			return -1;
	}
	return 0;
}
