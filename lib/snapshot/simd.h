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

/* As (uint8_t)x[lane], but it can go straight from the vector to memory. */
static inline uint8_t simd_low_byte(simd_int x, size_t lane)
{
	typedef uint8_t simd_bytes __attribute__((vector_size(sizeof(simd_int))));
	const size_t low = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? sizeof(int32_t) - 1 : 0;

	return ((simd_bytes)x)[lane * sizeof(int32_t) + low];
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

/* Within each quad: lanes 0 and 1 of `a` and `b` in turns, or with `upper` lanes 2 and 3. */
static inline simd_uint simd_interleave(simd_uint a, simd_uint b, const int upper)
{
	const simd_int lanes = simd_lane_numbers();
	const simd_int from =
		(lanes & ~3) + 2 * upper + (lanes >> 1 & 1) + (lanes & 1) * SIMD_LANES;
#ifndef __clang__
	return __builtin_shuffle(a, b, from);
#else
	simd_uint result;

	for (int lane = 0; lane < SIMD_LANES; lane++)
		result[lane] = from[lane] < SIMD_LANES ? a[from[lane]] : b[from[lane] - SIMD_LANES];
	return result;
#endif
}

/* Four words from each of SIMD_LANES rows, which lie `stride` apart: a vector for each word. */
static inline __attribute__((always_inline)) void
simd_load_columns(simd_uint columns[QUAD_LANES], const void *first_row, size_t stride)
{
	simd_uint rows[QUAD_LANES];

#pragma GCC unroll 4
	for (size_t row = 0; row < QUAD_LANES; row++) {
		const void *from[SIMD_QUADS];

#pragma GCC unroll 4
		for (size_t quad = 0; quad < SIMD_QUADS; quad++)
			from[quad] =
				(const uint8_t *)first_row + (quad * QUAD_LANES + row) * stride;
		rows[row] = (simd_uint)simd_load_quads(from);
	}

	const simd_uint even[] = {simd_interleave(rows[0], rows[2], 0),
				  simd_interleave(rows[0], rows[2], 1)};
	const simd_uint odd[] = {simd_interleave(rows[1], rows[3], 0),
				 simd_interleave(rows[1], rows[3], 1)};

	columns[0] = simd_interleave(even[0], odd[0], 0);
	columns[1] = simd_interleave(even[0], odd[0], 1);
	columns[2] = simd_interleave(even[1], odd[1], 0);
	columns[3] = simd_interleave(even[1], odd[1], 1);
}

static inline void simd_store(uint32_t *to, simd_uint x)
{
	memcpy(to, &x, sizeof(x));
}

/* Between wire order and host order, in each lane. */
static inline simd_uint simd_swap(simd_uint x)
{
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
	return x;
#elif defined(__SSSE3__)
	const simd_int order = simd_lane_numbers() % QUAD_LANES * 0x04040404 + 0x00010203;
#if defined(__AVX512F__)
	return (simd_uint)_mm512_shuffle_epi8((__m512i)x, (__m512i)order);
#elif defined(__AVX2__)
	return (simd_uint)_mm256_shuffle_epi8((__m256i)x, (__m256i)order);
#else
	return (simd_uint)_mm_shuffle_epi8((__m128i)x, (__m128i)order);
#endif
#else
	return x << 24 | (x & 0xff00) << 8 | (x >> 8 & 0xff00) | x >> 24;
#endif
}
