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
#define SIMD_ALL_BITS ((1U << SIMD_LANES) - 1) /* see simd_bits() */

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

/* Of a comparison's result: a bit for each lane in which it holds, lane 0 lowest. */
static inline unsigned int simd_bits(simd_int holds)
{
#if defined(__AVX512F__)
	return _mm512_movepi32_mask((__m512i)holds);
#elif defined(__AVX2__)
	return _mm256_movemask_ps((__m256)holds);
#elif defined(__SSE2__)
	return _mm_movemask_ps((__m128)holds);
#else
	return (holds[0] & 1) | (holds[1] & 2) | (holds[2] & 4) | (holds[3] & 8);
#endif
}

/* Each lane is from `a` where the comparison `holds`, and from `b` elsewhere. */
static inline simd_uint simd_select(simd_int holds, simd_uint a, simd_uint b)
{
	return (a & (simd_uint)holds) | (b & ~(simd_uint)holds);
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

/* The greatest of all lanes. */
static inline int32_t simd_greatest(simd_int x)
{
#pragma GCC unroll 4
	for (int distance = 1; distance < SIMD_LANES; distance *= 2)
		x = simd_max(x, simd_permute(x, simd_lane_numbers() ^ distance));
	return x[0];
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
#if defined(__AVX512F__)
	return (simd_uint)(upper ? _mm512_unpackhi_epi32((__m512i)a, (__m512i)b)
				 : _mm512_unpacklo_epi32((__m512i)a, (__m512i)b));
#elif defined(__AVX2__)
	return (simd_uint)(upper ? _mm256_unpackhi_epi32((__m256i)a, (__m256i)b)
				 : _mm256_unpacklo_epi32((__m256i)a, (__m256i)b));
#else
	return upper ? (simd_uint){a[2], b[2], a[3], b[3]} : (simd_uint){a[0], b[0], a[1], b[1]};
#endif
}

/* A loop over a vector's lanes, which leaves no loop in the code. */
#define LANE_FOREACH(lane) \
	_Pragma("GCC unroll 16") for (size_t lane = 0; (lane) < SIMD_LANES; (lane)++)

/* From each lane's source, the four words at `offset`: a vector for each word. */
static inline __attribute__((always_inline)) void
simd_load_columns(simd_uint columns[QUAD_LANES], const void *const sources[SIMD_LANES],
		  size_t offset)
{
	simd_uint rows[QUAD_LANES];

#pragma GCC unroll 4
	for (size_t row = 0; row < QUAD_LANES; row++) {
		const void *from[SIMD_QUADS];

#pragma GCC unroll 4
		for (size_t quad = 0; quad < SIMD_QUADS; quad++)
			from[quad] = (const uint8_t *)sources[quad * QUAD_LANES + row] + offset;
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

/* Copy two quads. gcc would turn a memcpy() of that size into two moves where one will do. */
static inline void simd_copy_two_quads(void *to, const void *from)
{
#ifdef __AVX2__
	_mm256_storeu_si256(to, _mm256_loadu_si256(from));
#else
	memcpy(to, from, sizeof(uint32_t[2][QUAD_LANES]));
#endif
}

/* Of each lane, the byte that comes first in memory. */
static inline simd_uint simd_first_byte(simd_uint x)
{
	return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? x >> 24 : x & 0xff;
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
