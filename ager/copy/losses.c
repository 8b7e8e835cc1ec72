#include "ager/copy/losses.h"

#include <stdio.h>

#include "lib/cli/output.h"
#include "lib/text/jsonio.h"
#include "lib/text/units.h"

void losses_add(struct losses *losses, const char *what, const char *path, uint64_t id, int code)
{
	struct loss *loss = losses->kinds;

	while (loss < losses->kinds + losses->nr_kinds && strcmp(loss->what, what) != 0)
		loss++;
	if (loss == losses->kinds + MAX_LOSS_KINDS || (loss->count && loss->last_id == id))
		return;
	loss->last_id = id;
	if (loss->count++)
		return;
	losses->nr_kinds++;
	loss->what = what;
	loss->code = code;
	snprintf(loss->example, sizeof(loss->example), "%s", *path ? path : ".");
}

void losses_warn(const struct losses *losses, const struct cli *cli)
{
	for (size_t i = 0; i < losses->nr_kinds; i++) {
		const struct loss *loss = &losses->kinds[i];
		char others[64] = "";

		if (loss->count > 1)
			snprintf(others, sizeof(others), " and %s more",
				 format_count(loss->count - 1).text);
		cli_warn(cli, "not kept: %s, at \"%s\"%s%s%s", loss->what, loss->example, others,
			 loss->code ? ": " : "", loss->code ? strerror(loss->code) : "");
	}
}

void losses_put(struct json_object *parent, const struct losses *losses, bool paths)
{
	struct json_object *list = json_put_array(parent, "not_kept");

	for (size_t i = 0; i < losses->nr_kinds; i++) {
		const struct loss *loss = &losses->kinds[i];
		struct json_object *item = json_put_object(list, NULL);

		json_put_string(item, "what", loss->what);
		json_put_u64(item, "count", loss->count);
		if (paths)
			json_put_string(item, "example", loss->example);
		json_put_string(item, "why", loss->code ? strerror(loss->code) : NULL);
	}
}
