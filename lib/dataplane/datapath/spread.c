#include "dataplane/datapath/spread.h"

#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/stack_key.h"

/* One multiply a word is enough here: only the top bits are used, and by this router alone. */
static uint32_t fold(uint32_t key, uint32_t word)
{
	return (key ^ key >> 15 ^ word) * 0x9e3779b1U;
}

static inline uint32_t fold_flow(const uint8_t *addresses, size_t address_size, uint32_t ports)
{
	uint32_t key = 0;

	for (size_t at = 0; at < 2 * address_size; at += sizeof(key))
		key = fold(key, load_raw32(addresses + at));
	return fold(key, ports);
}

static __rte_noinline uint32_t ip_key_any(const struct settings *settings, const uint8_t *header,
					  uint32_t size)
{
	struct ip_flow flow;

	if (!ip_flow_guess(&flow, header, size))
		return 0;
	if (settings->hash_tunnels)
		return ip_flow_hash(&flow, settings, settings->hash_seed, NULL);
	return fold_flow(flow.addresses, ip_address_size(flow.family),
			 settings->hash_ports ? flow.ports : 0);
}

/* The same, quickly for whole TCP and UDP packets over IPv4 without options. */
static inline uint32_t ip_key(const struct settings *settings, const uint8_t *header, uint32_t size)
{
	if (likely(size >= IPV4_HEADER_SIZE + PORTS_SIZE && header[0] == 0x45 &&
		   (header[IPV4_PROTOCOL_AT] == IPPROTO_UDP ||
		    header[IPV4_PROTOCOL_AT] == IPPROTO_TCP) &&
		   (load_raw16(header + IPV4_FRAGMENT_AT) & htobe16(IPV4_FRAGMENT_MASK)) == 0 &&
		   settings->hash_ports && !settings->hash_tunnels))
		return fold_flow(header + IPV4_SRC_AT, sizeof(uint32_t),
				 load_raw32(header + IPV4_HEADER_SIZE));
	return ip_key_any(settings, header, size);
}

static inline uint32_t frame_key(const struct settings *settings, const struct rte_mbuf *mbuf)
{
	const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *);

	for (uint32_t at = ETHER_HEADER_SIZE; at <= MIN(LINK_HEADER_MAX, mbuf->data_len);
	     at += VLAN_TAG_SIZE) {
		uint16_t type = load_be16(frame + at - sizeof(type));
		uint32_t size = mbuf->data_len - at;

		if (type == ETHERTYPE_MPLS && size >= LSE_SIZE)
			return stack_key(settings, frame + at, size, 0, NULL);
		if (type == ETHERTYPE_IP || type == ETHERTYPE_IPV6)
			return ip_key(settings, frame + at, size);
		if (type != ETHERTYPE_VLAN && type != ETHERTYPE_QINQ)
			break;
	}
	return 0;
}

void spread_hashes(const struct settings *settings, struct rte_mbuf *const *mbufs, uint32_t *hashes,
		   unsigned int count)
{
	struct settings deep = *settings;

	/* Spreading is no promise to other routers, so it may read deeper than the ERLD. */
	deep.erld = STACK_READ_MAX;
	for (unsigned int i = 0; i < count; i++)
		hashes[i] = fold(frame_key(&deep, mbufs[i]), settings->hash_seed);
}
