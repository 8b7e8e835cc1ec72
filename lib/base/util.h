/* Constants and arithmetic that every module uses. */
#ifndef LIB_BASE_UTIL_H
#define LIB_BASE_UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define KIB UINT64_C(1024)
#define MIB (KIB * KIB)
#define GIB (KIB * MIB)
#define TIB (KIB * GIB)

/* The unit of the kernel's block layer, whatever the device's own sector size. */
#define KERNEL_SECTOR_BYTES UINT64_C(512)

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(fmt, first) __attribute__((format(printf, fmt, first)))
#define container_of(ptr, type, member) ((type *)(void *)((char *)(ptr)-offsetof(type, member)))

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

static inline uint64_t div_round_up(uint64_t value, uint64_t unit)
{
	return value / unit + (value % unit != 0);
}

static inline uint64_t round_down_to(uint64_t value, uint64_t unit)
{
	return value - value % unit;
}

static inline uint64_t round_up_to(uint64_t value, uint64_t unit)
{
	return div_round_up(value, unit) * unit;
}

/* @value must not be 0. */
static inline uint32_t log2_floor(uint64_t value)
{
	return 63U - (uint32_t)__builtin_clzll(value);
}

/* Whether [offset, offset + length) lies within [0, size), without overflowing. */
static inline bool range_fits(uint64_t offset, uint64_t length, uint64_t size)
{
	return offset <= size && length <= size - offset;
}

static inline bool is_all_zero(const void *buf, size_t length_bytes)
{
	const uint8_t *bytes = buf;

	return !length_bytes || (!bytes[0] && memcmp(bytes, bytes + 1, length_bytes - 1) == 0);
}

static inline bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* @prefixes ends in NULL. */
static inline bool starts_with_any(const char *text, const char *const *prefixes)
{
	while (*prefixes && !starts_with(text, *prefixes))
		prefixes++;
	return *prefixes;
}

/* A qsort() comparison for uint64_t. */
static inline int compare_u64(const void *left, const void *right)
{
	const uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

#endif
