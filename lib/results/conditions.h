/* The settings of a device and of its mount that change a benchmark's result. */
#ifndef LIB_RESULTS_CONDITIONS_H
#define LIB_RESULTS_CONDITIONS_H

#include <sys/types.h>

#include "lib/text/jsonio.h"

enum condition_unit {
	CONDITION_TEXT,
	CONDITION_COUNT,
	CONDITION_BYTES,
};

struct condition {
	const char *key, *title;
	enum condition_unit unit;
	const char *attribute; /* of the device, in sysfs; NULL for a condition of the mount */
};

/* The list ends with a NULL key. */
extern const struct condition conditions[];

/* Adds the keys of the device @devno, which may be 0 for none. What is unknown is null. */
void conditions_put_device(struct json_object *to, dev_t devno);

/* Adds the keys of the mount that @folder is on, and those of its device unless @to has them. */
void conditions_put_mount(struct json_object *to, const char *folder);

/* The value of @condition in @from, for a sentence. */
struct condition_text {
	char text[600];
};

struct condition_text condition_in(const struct json_object *from,
				   const struct condition *condition);

/* Whether both know @condition, and disagree. */
bool condition_differs(const struct json_object *a, const struct json_object *b,
		       const struct condition *condition);

#endif
