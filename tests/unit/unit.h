/* What every unit test includes. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/digest.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

/* A seeded stream of numbers below `bound`, for property tests. */
static inline uint32_t random_below(uint64_t *seed, uint64_t bound)
{
	return digest_word(0, (*seed)++) % bound;
}
