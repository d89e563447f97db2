/*
 * Vectors of 32-bit lanes, as wide as the instruction set that the including file is compiled for.
 * Arithmetic on them is written with C's operators; what has no operator is here. Every width gives
 * the same result in each lane.
 *
 * A quad is four adjacent lanes.
 */
#pragma once

#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <immintrin.h>
#endif

#if defined(__AVX512F__)
#define SIMD_LANES 16
#elif defined(__AVX2__)
#define SIMD_LANES 8
#else
#define SIMD_LANES 4
#endif

#define SIMD_LANES_MAX 16
#define QUAD_LANES 4
#define SIMD_QUADS (SIMD_LANES / QUAD_LANES)

typedef int32_t simd_int __attribute__((vector_size(SIMD_LANES * sizeof(int32_t))));
typedef uint32_t simd_uint __attribute__((vector_size(SIMD_LANES * sizeof(uint32_t))));
typedef float simd_float __attribute__((vector_size(SIMD_LANES * sizeof(float))));

static inline simd_int simd_load(const void *from)
{
	simd_int vector;

	memcpy(&vector, from, sizeof(vector));
	return vector;
}

/* 0, 1, 2 and so on. */
static inline simd_int simd_lane_numbers(void)
{
	static const int32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

	return simd_load(numbers);
}

static inline simd_float simd_sqrt(simd_float x)
{
#if defined(__AVX512F__)
	return _mm512_sqrt_ps(x);
#elif defined(__AVX2__)
	return _mm256_sqrt_ps(x);
#elif defined(__SSE2__)
	return _mm_sqrt_ps(x);
#else
	for (int lane = 0; lane < SIMD_LANES; lane++)
		x[lane] = __builtin_sqrtf(x[lane]);
	return x;
#endif
}

static inline simd_int simd_max(simd_int a, simd_int b)
{
#if defined(__AVX512F__)
	return (simd_int)_mm512_max_epi32((__m512i)a, (__m512i)b);
#elif defined(__AVX2__)
	return (simd_int)_mm256_max_epi32((__m256i)a, (__m256i)b);
#elif defined(__SSE4_1__)
	return (simd_int)_mm_max_epi32((__m128i)a, (__m128i)b);
#else
	return (a & (a > b)) | (b & (a <= b));
#endif
}

/* Lane n of the result is lane `from[n]` of `x`. */
static inline simd_int simd_permute(simd_int x, simd_int from)
{
#ifndef __clang__
	return __builtin_shuffle(x, from);
#else
	simd_int result;

	for (int lane = 0; lane < SIMD_LANES; lane++)
		result[lane] = x[from[lane]];
	return result;
#endif
}

/* Every lane becomes the greatest of the `span` lanes around it; `span` is a power of two. */
static inline simd_int simd_max_within(simd_int x, int span)
{
#pragma GCC unroll 4
	for (int distance = 1; distance < span; distance *= 2)
		x = simd_max(x, simd_permute(x, simd_lane_numbers() ^ distance));
	return x;
}

/* One quad from each of SIMD_QUADS addresses. */
static inline simd_int simd_load_quads(const void *const from[SIMD_QUADS])
{
#if defined(__AVX512F__)
	__m512i x = _mm512_castsi128_si512(_mm_loadu_si128(from[0]));

	x = _mm512_inserti32x4(x, _mm_loadu_si128(from[1]), 1);
	x = _mm512_inserti32x4(x, _mm_loadu_si128(from[2]), 2);
	return (simd_int)_mm512_inserti32x4(x, _mm_loadu_si128(from[3]), 3);
#elif defined(__AVX2__)
	return (simd_int)_mm256_loadu2_m128i(from[1], from[0]);
#else
	return simd_load(from[0]);
#endif
}
