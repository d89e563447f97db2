#pragma once

#include "feed/lsdb/decoder.h"

#define OSPF_IP_PROTOCOL 89

/* Decode one OSPFv2 or OSPFv3 packet into the database. Only Link State Updates say anything. */
void ospf_decode(struct decoder *decoder, const uint8_t *packet, size_t size,
		 const struct ip_address *source, const struct ip_address *destination);
