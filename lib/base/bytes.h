/* Fixed-width integers at any address, in a stated byte order. */
#ifndef LIB_BASE_BYTES_H
#define LIB_BASE_BYTES_H

#include <endian.h>
#include <stdint.h>
#include <string.h>

/* Defines get_le32(at) and put_le32(at, value), and their kin. */
#define DEFINE_BYTE_ACCESS(order, bits)                                      \
	static inline uint##bits##_t get_##order##bits(const void *at)       \
	{                                                                    \
		uint##bits##_t raw;                                          \
		memcpy(&raw, at, sizeof(raw));                               \
		return order##bits##toh(raw);                                \
	}                                                                    \
	static inline void put_##order##bits(void *at, uint##bits##_t value) \
	{                                                                    \
		const uint##bits##_t raw = hto##order##bits(value);          \
		memcpy(at, &raw, sizeof(raw));                               \
	}

DEFINE_BYTE_ACCESS(le, 16)
DEFINE_BYTE_ACCESS(le, 32)
DEFINE_BYTE_ACCESS(le, 64)
DEFINE_BYTE_ACCESS(be, 16)
DEFINE_BYTE_ACCESS(be, 32)
DEFINE_BYTE_ACCESS(be, 64)

#endif
