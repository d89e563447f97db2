/* Between the addresses of lib/base and those of sockets. */
#pragma once

#include <netinet/in.h>
#include <string.h>

#include "net/address.h"

union endpoint {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static inline union endpoint endpoint_of(const struct ip_address *address, uint16_t port)
{
	union endpoint endpoint = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};

	if (address->family == IP_V6) {
		memcpy(&endpoint.v6.sin6_addr, address->bytes, sizeof(endpoint.v6.sin6_addr));
	} else {
		endpoint.v4.sin_family = AF_INET;
		memcpy(&endpoint.v4.sin_addr, address->bytes, sizeof(endpoint.v4.sin_addr));
	}
	return endpoint;
}

static inline struct ip_address endpoint_address(const union endpoint *endpoint)
{
	struct ip_address address = {.family = endpoint->any.sa_family == AF_INET ? IP_V4 : IP_V6};

	if (address.family == IP_V6)
		memcpy(address.bytes, &endpoint->v6.sin6_addr, sizeof(endpoint->v6.sin6_addr));
	else
		memcpy(address.bytes, &endpoint->v4.sin_addr, sizeof(endpoint->v4.sin_addr));
	return address;
}
