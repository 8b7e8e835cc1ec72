/* Whether a device or an image is as long as its superblock or its partition table says. */
#ifndef LIB_DISK_LENGTH_H
#define LIB_DISK_LENGTH_H

#include "lib/dev/source.h"

enum shortfall {
	SHORTFALL_NONE,
	/* No data need be lost: a table's own end is missing, or the superblock may be an old one.
	 */
	SHORTFALL_OF_TABLE,
	SHORTFALL_IN_PARTITION,
	/* Its file system, or one of its partitions, passes its end. */
	SHORTFALL_OF_DATA,
};

/*
 * Returns the worst that it finds, and describes that in @what as EUCLEAN. It goes by the first
 * 2 MiB and the boot records of logical partitions; the rest of @src may be zeros.
 */
enum shortfall length_find_shortfall(struct block_source *src, struct error *what);

#endif
