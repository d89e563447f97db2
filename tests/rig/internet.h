/* Seeded prefixes in roughly the shape of the Internet's table, no two alike. */
#pragma once

#include "net/address.h"

/* For up to two million prefixes of each family. */
struct ip_prefix internet_prefix(enum ip_family family, uint32_t index);

/* An address within it, as struct frame_spec takes a destination. */
uint64_t internet_destination(enum ip_family family, uint32_t index);
