/* How often the drift workload performs each kind of operation: fs-drift's "operation,weight"
 * table. */
#ifndef AGER_WORKLOAD_DRIFT_MIX_H
#define AGER_WORKLOAD_DRIFT_MIX_H

#include <json.h>

#include "ager/workload/op.h"
#include "lib/base/rng.h"
#include "lib/text/reader.h"

#define MIX_MAX_LINE_BYTES 4096

/* At least one weight is above 0. */
struct mix {
	double weights[NR_OP_KINDS];
	double total;
};

/* fs-drift's name for @kind, or NULL if it cannot be in a mix. */
const char *mix_name(enum op_kind kind);

void mix_set_default(struct mix *mix);

/* An operation that the table leaves out has no weight. */
int mix_read(struct mix *mix, struct text_reader *reader, struct error *err);
int mix_load(struct mix *mix, const char *path, struct error *err);

struct json_object *mix_to_json(const struct mix *mix);
int mix_from_json(struct mix *mix, const struct json_object *json, struct error *err);

enum op_kind mix_draw(const struct mix *mix, struct rng *rng);

#endif
