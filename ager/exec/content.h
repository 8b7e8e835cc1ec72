/* What files hold: incompressible bytes that depend only on the seed, the file and the offset. */
#ifndef AGER_EXEC_CONTENT_H
#define AGER_EXEC_CONTENT_H

#include <stdint.h>

/* Writes a range of the file numbered @file, open at @fd. Returns 0, or -1 with errno set. */
int content_write(int fd, uint64_t seed, uint64_t file, uint64_t offset_bytes,
		  uint64_t length_bytes);

/* The same with zeros, for --data none and hollow. */
int content_write_zeros(int fd, uint64_t offset_bytes, uint64_t length_bytes);

#endif
