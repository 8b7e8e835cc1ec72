#include "ager/target/likeness.h"

#include <stdio.h>

#include "lib/cli/output.h"
#include "lib/text/jsonio.h"

bool target_take_after(struct target *target, const struct recipe *model)
{
	if (target->args.dir || target->args.mkfs_options ||
	    strcmp(target->format.type, model->type) != 0)
		return false;
	target->format.like = *model;
	return true;
}

static void put_difference(struct json_object *list, const char *what, const char *wanted,
			   const char *made)
{
	struct json_object *item;

	if (!list)
		return;
	item = json_put_object(list, NULL);
	json_put_string(item, "what", what);
	json_put_string(item, "source", wanted);
	json_put_string(item, "copy", made);
}

static void compare_traits(const struct target *target, const struct recipe *made,
			   const struct recipe *model, const char *model_name,
			   const struct cli *cli, struct json_object *list)
{
	const bool same_size = recipe_suits_size(model, target->format.size_bytes);
	char of_size[512] = "";

	for (size_t i = 0; i < model->nr_traits; i++) {
		const struct trait *wanted = &model->traits[i], *got = &made->traits[i];
		const size_t length = strlen(of_size);

		if (!recipe_differs_notably(model, made, i))
			continue;
		put_difference(list, wanted->name, wanted->value, got->value);
		if (same_size || wanted->origin != TRAIT_OF_SIZE)
			cli_warn(cli, "%s is not formatted as %s: %s is %s, not %s", target->name,
				 model_name, wanted->name, trait_shown(got), trait_shown(wanted));
		else
			snprintf(of_size + length, sizeof(of_size) - length, "%s%s",
				 length ? ", " : "", wanted->name);
	}
	if (list && *of_size)
		cli_note(cli, "%s has another size than %s, so these differ too: %s", target->name,
			 model_name, of_size);
}

int target_compare_format(const struct target *target, const struct recipe *model,
			  const char *model_name, const struct cli *cli, struct json_object *list,
			  struct error *err)
{
	const char *type = target->format.type;
	struct recipe made = { 0 };

	if (recipe_knows(type) && recipe_read_mounted(&made, target->root, err))
		return -1;
	if (recipe_is_kin(model, &made)) {
		compare_traits(target, &made, model, model_name, cli, list);
	} else if (list) {
		put_difference(list, "type", model->type, type);
		cli_note(cli, "%s holds %s, and %s %s", target->name, type, model_name,
			 model->type);
	}
	return 0;
}
