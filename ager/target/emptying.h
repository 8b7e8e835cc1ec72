/* Inside ager/target: leaving the contents of hollow files out of the target and its image. */
#ifndef AGER_TARGET_EMPTYING_H
#define AGER_TARGET_EMPTYING_H

#include "ager/target/target.h"

/*
 * For an unmounted target with a device. Does what its `contents` ask for, sets its `hollow_gaps`,
 * and says so in @provenance, which may be NULL. If the contents cannot be found they are kept, and
 * its `notice` says so.
 */
int target_empty_files(struct target *target, struct json_object *provenance, struct error *err);

#endif
