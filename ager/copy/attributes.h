/* All that an inode has besides its contents, set in an order in which none undoes another. */
#ifndef AGER_COPY_ATTRIBUTES_H
#define AGER_COPY_ATTRIBUTES_H

#include "ager/copy/pair.h"

/*
 * Once the contents are there: the owner, the late flags, extended attributes, the mode and the
 * times. @drop_acls is as for xattrs_copy(), and *@seals as for flags_copy_late().
 */
int attributes_copy(const struct pair *pair, bool drop_acls, uint32_t *seals, struct error *err);

#endif
