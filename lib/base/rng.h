/*
 * Seeded random numbers (SplitMix64, after Steele, Lea and Flood, 2014). The sequence is part of
 * what a seed means to users, so it must never change. The whole state is one word.
 */
#ifndef LIB_BASE_RNG_H
#define LIB_BASE_RNG_H

#include <stddef.h>
#include <stdint.h>

struct rng {
	uint64_t state;
};

/* A bijection in which each input bit affects every output bit. */
static inline uint64_t rng_mix(uint64_t value)
{
	value = (value ^ (value >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	value = (value ^ (value >> 27)) * UINT64_C(0x94d049bb133111eb);
	return value ^ (value >> 31);
}

/* One seed gives as many unrelated generators as there are values of @stream. */
static inline struct rng rng_make(uint64_t seed, uint64_t stream)
{
	return (struct rng){ rng_mix(rng_mix(seed + 1) + stream) };
}

static inline uint64_t rng_next(struct rng *rng)
{
	rng->state += UINT64_C(0x9e3779b97f4a7c15);
	return rng_mix(rng->state);
}

/* Uniform in [0, @bound), which must not be empty; the bias is under @bound / 2^64. */
static inline uint64_t rng_below(struct rng *rng, uint64_t bound)
{
	return rng_next(rng) % bound;
}

/* Uniform in [0, 1). */
static inline double rng_unit(struct rng *rng)
{
	return (double)(rng_next(rng) >> 11) * 0x1p-53;
}

/* Incompressible bytes, the same on every machine. Uses one number per 8 bytes. */
void rng_fill(struct rng *rng, void *buf, size_t length_bytes);

#endif
