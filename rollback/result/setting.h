/* What a result says of how it was measured: the options, the machine and the images. */
#ifndef ROLLBACK_RESULT_SETTING_H
#define ROLLBACK_RESULT_SETTING_H

#include "rollback/experiment/rig.h"
#include "rollback/result/result.h"

/* Makes @result, with no runs. A @rig that has failed to open gives what it has. */
int setting_describe(struct result *result, const struct rig *rig, struct error *err);

#endif
