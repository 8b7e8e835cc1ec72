/* Making a target's file system like another, and telling how the two still differ. */
#ifndef AGER_TARGET_LIKENESS_H
#define AGER_TARGET_LIKENESS_H

#include "ager/target/target.h"

/*
 * Between target_open() and target_create(): has the target formatted as @model, unless the user
 * chose another type or gave options for mkfs. Returns whether it will be.
 */
bool target_take_after(struct target *target, const struct recipe *model);

/*
 * Warns of each way in which the mounted @target is not formatted as @model, which @model_name
 * names. Of another type, and of what follows from another size, there is only a note. All are
 * added to the array @list; without one, there are no notes.
 */
int target_compare_format(const struct target *target, const struct recipe *model,
			  const char *model_name, const struct cli *cli, struct json_object *list,
			  struct error *err);

#endif
