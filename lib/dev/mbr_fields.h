/* Where things are in the first sector of a disk with an MBR. */
#ifndef LIB_DEV_MBR_FIELDS_H
#define LIB_DEV_MBR_FIELDS_H

enum {
	MBR_AT_ENTRIES = 446,
	MBR_AT_MARK = 510,
	MBR_NR_ENTRIES = 4,
	MBR_ENTRY_BYTES = 16,
	MBR_ENTRY_AT_TYPE = 4,
	MBR_ENTRY_AT_START = 8,
	MBR_ENTRY_AT_LENGTH = 12,
};

#define MBR_BOOT_MARK 0xaa55

#endif
