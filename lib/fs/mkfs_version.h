/* The release of the installed mkfs, whose defaults and layout change from one to the next. */
#ifndef LIB_FS_MKFS_VERSION_H
#define LIB_FS_MKFS_VERSION_H

/* The first line of `mkfs.@type -V`, for the caller to free; NULL if it tells no version. */
char *mkfs_version(const char *type);

#endif
