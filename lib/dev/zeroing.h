/* A device's own command for zeroing, and what it has been seen to cost. All is thread-safe. */
#ifndef LIB_DEV_ZEROING_H
#define LIB_DEV_ZEROING_H

#include "lib/dev/device.h"

/* On any block device, fewer zeros than this are quicker to write than to ask for. */
#define SHORT_ZEROS_BYTES (128 * KIB)

/* NULL if memory runs out. Release it with free(). */
struct zeroing *zeroing_new(void);

/* For a device that is known to have no such command. */
void zeroing_rule_out(struct zeroing *zeroing);

/* Sends the command for whole sectors. If that fails, the caller writes zeros. */
bool zeroing_try(const struct device *dev, uint64_t offset_bytes, uint64_t length_bytes);

bool zeroing_is_offered(const struct device *dev);

/* Whether a long range takes much less than writing it would; until seen otherwise, it does. */
bool zeroing_is_fast(const struct device *dev);

/* The shortest range for which the command pays: 0 in a file, and UINT64_MAX if there is none. */
uint64_t zeroing_least_bytes(const struct device *dev);

#endif
