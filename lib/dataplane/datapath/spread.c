#include "dataplane/datapath/spread.h"

#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/stack_key.h"

uint32_t spread_hash(const struct settings *settings, const struct rte_mbuf *mbuf)
{
	const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *);
	/* Spreading is no promise to other routers, so it may read deeper than the ERLD. */
	const struct settings deep = {
		.hash_seed = ~settings->hash_seed,
		.erld = STACK_READ_MAX,
		.hash_payload = settings->hash_payload,
		.hash_ports = settings->hash_ports,
		.hash_tunnels = settings->hash_tunnels,
		.hash_flow_label = settings->hash_flow_label,
	};
	struct ip_flow flow;

	for (uint32_t at = ETHER_HEADER_SIZE; at <= MIN(LINK_HEADER_MAX, mbuf->data_len);
	     at += VLAN_TAG_SIZE) {
		uint16_t type = load_be16(frame + at - sizeof(type));
		uint32_t size = mbuf->data_len - at;

		if (type == ETHERTYPE_MPLS && size >= LSE_SIZE)
			return hash_word(deep.hash_seed,
					 stack_key(&deep, frame + at, size, 0, NULL));
		if ((type == ETHERTYPE_IP || type == ETHERTYPE_IPV6) &&
		    ip_flow_guess(&flow, frame + at, size))
			return ip_flow_hash(&flow, &deep, deep.hash_seed, NULL);
		if (type != ETHERTYPE_VLAN && type != ETHERTYPE_QINQ)
			break;
	}
	return 0;
}
