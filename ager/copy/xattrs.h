/* Extended attributes, of which ACLs, capabilities and Btrfs's properties are some. */
#ifndef AGER_COPY_XATTRS_H
#define AGER_COPY_XATTRS_H

#include "ager/copy/pair.h"

/* Whether what is made in the folder @fd inherits an ACL. */
bool xattrs_hand_down_acl(int fd);

/* With @drop_acls, the copy first loses those that it has inherited. */
int xattrs_copy(const struct pair *pair, bool drop_acls, struct error *err);

#endif
