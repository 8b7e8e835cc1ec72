/* XFS frees a deleted file's inode and blocks in the background, since Linux 5.15. */
#ifndef LIB_FS_XFS_XFS_DELETIONS_H
#define LIB_FS_XFS_XFS_DELETIONS_H

/*
 * Waits until it has done so for every file deleted so far, on the XFS that @fd is in. Returns 0,
 * or -1 with errno set; EPERM without root.
 */
int xfs_finish_deletions(int fd);

#endif
