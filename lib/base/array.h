/* Growing a heap array. */
#ifndef LIB_BASE_ARRAY_H
#define LIB_BASE_ARRAY_H

#include "lib/base/error.h"

int array_grow(void *array_ptr, size_t *capacity, size_t needed, size_t item_bytes,
	       struct error *err);

/*
 * Makes room for @needed items in @array, a pointer variable that starts as NULL with a
 * @capacity of 0. New items are not initialised. On failure the array is unchanged.
 */
#define array_reserve(array, capacity, needed, err) \
	((array) && (needed) <= (capacity) ?        \
		 0 :                                \
		 array_grow(&(array), &(capacity), needed, sizeof(__typeof__(*(array))), err))

#endif
