/* A share or a mean of counts that may be zero. */
#ifndef LIB_FRAG_RATIO_H
#define LIB_FRAG_RATIO_H

#include <math.h>
#include <stdint.h>

/* NAN, the missing value, if @whole is 0. */
static inline double ratio_of(uint64_t part, uint64_t whole)
{
	return whole ? (double)part / (double)whole : NAN;
}

#endif
