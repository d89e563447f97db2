/* Within stage 4: the classifier rule of each IP packet. */
#pragma once

#include "dataplane/classify/classifier.h"
#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/stage.h"

static_assert(BURST_MAX <= CLASSIFIER_BURST_MAX, "a burst is classified in one call");

/* The protocol and ports of any packet: with options or extension headers, a fragment, or short. */
static __rte_noinline __rte_unused void classifier_key_complete(struct classifier_key *key,
								const struct forwarder *fw,
								size_t packet,
								enum ip_family family)
{
	struct ip_flow flow;

	ip_flow_read(&flow, family, fw->header[packet],
		     packet_readable(fw, packet, fw->header[packet]));
	key->protocol = flow.protocol;
	key->has_ports = flow.has_ports;
	memcpy(&key->src_port_be, &flow.ports, sizeof(flow.ports));
}

/* `sizes` are those of the vector loop: where one is known, the ports follow the fixed header. */
static __rte_always_inline void ip_classify_loop(struct forwarder *fw, enum ip_family family,
						 const uint32_t *sizes, uint32_t *rules)
{
	const bool ipv4 = family == IP_V4;
	const size_t address_size = ipv4 ? sizeof(uint32_t) : IP_ADDRESS_SIZE;
	const size_t count = fw->ip[family].list.count;
	struct classifier_key keys[BURST_MAX];

	for (size_t i = 0; i < count; i++) {
		const size_t packet = fw->ip[family].list.packets[i];
		const uint8_t *header = fw->header[packet];
		const uint8_t *addresses = header + (ipv4 ? IPV4_SRC_AT : IPV6_SRC_AT);
		const uint8_t protocol = header[ipv4 ? IPV4_PROTOCOL_AT : IPV6_NEXT_HEADER_AT];
		struct classifier_key *key = &keys[i];

		key->port = fw->arrival[packet].port;
		key->vrf_be = htobe16(fw->arrival[packet].vrf);
		key->dscp = ipv4 ? header[1] >> 2 : load_be16(header) >> 6 & 0x3f;
		key->has_ports = true;
		key->protocol = protocol;
		memcpy(key->src, addresses, address_size);
		memcpy(key->dst, addresses + address_size, address_size);
		if (unlikely(sizes[i] > fw->size[packet] ||
			     (protocol != IPPROTO_UDP && protocol != IPPROTO_TCP) ||
			     (ipv4 && (load_raw16(header + IPV4_FRAGMENT_AT) &
				       htobe16(IPV4_FRAGMENT_MASK)) != 0)))
			classifier_key_complete(key, fw, packet, family);
		else
			memcpy(&key->src_port_be, addresses + 2 * address_size, PORTS_SIZE);
	}
	classifier_match(fw->snapshot->classifier, family, keys, rules, count);
}

/* Each of `rules` is as classifier_match() gives it. */
STAGE void ip_classify(struct forwarder *fw, enum ip_family family, const uint32_t *sizes,
		       uint32_t *rules)
{
	if (fw->snapshot->classifier == NULL || fw->origin == FRAME_GENERATED)
		memset(rules, 0, fw->ip[family].list.count * sizeof(*rules));
	else if (family == IP_V4)
		ip_classify_loop(fw, IP_V4, sizes, rules);
	else
		ip_classify_loop(fw, IP_V6, sizes, rules);
}
