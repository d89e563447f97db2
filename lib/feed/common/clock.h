#pragma once

#include "base/util.h"

/* The clock of the database and of every protocol's timers. */
static inline int64_t monotonic_ms(void)
{
	return (int64_t)(monotonic_ns() / NS_PER_MS);
}
