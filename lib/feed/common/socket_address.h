/* Converts between our IP addresses and the addresses that socket calls take. */
#pragma once

#include <netinet/in.h>
#include <string.h>

#include "net/address.h"

union socket_address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static inline union socket_address socket_address_of(const struct ip_address *address,
						     uint16_t port)
{
	union socket_address result = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};

	if (address->family == IP_V6) {
		memcpy(&result.v6.sin6_addr, address->bytes, sizeof(result.v6.sin6_addr));
	} else {
		result.v4.sin_family = AF_INET;
		memcpy(&result.v4.sin_addr, address->bytes, sizeof(result.v4.sin_addr));
	}
	return result;
}

static inline struct ip_address socket_address_ip(const union socket_address *socket)
{
	struct ip_address address = {.family = socket->any.sa_family == AF_INET ? IP_V4 : IP_V6};

	if (address.family == IP_V6)
		memcpy(address.bytes, &socket->v6.sin6_addr, sizeof(socket->v6.sin6_addr));
	else
		memcpy(address.bytes, &socket->v4.sin_addr, sizeof(socket->v4.sin_addr));
	return address;
}
