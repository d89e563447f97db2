#pragma once

#include "net/address.h"

/* fe80::/10 and 169.254.0.0/16, which every link has for itself. */
static inline bool ip_address_is_link_local(const struct ip_address *address)
{
	return address->family == IP_V6
		       ? address->bytes[0] == 0xfe && (address->bytes[1] & 0xc0) == 0x80
		       : address->bytes[0] == 169 && address->bytes[1] == 254;
}
