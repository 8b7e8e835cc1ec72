/* Copying one file's contents: each range stays a hole, unwritten, shared or compressed. */
#ifndef AGER_COPY_CONTENTS_H
#define AGER_COPY_CONTENTS_H

#include "ager/copy/sharing.h"

/* The copy is a new, empty file, open for reading too. */
int contents_copy(const struct pair *pair, struct sharing *sharing, struct error *err);

#endif
