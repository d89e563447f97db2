/* The full checks for IP packets that fail the quick ones in ipv4_input.h or ipv6_input.h. */
#include "dataplane/datapath/ip_input.h"

/* The least that Ethernet carries; anything shorter is padded to it. */
#define ETHER_PAYLOAD_MIN 46

enum scope {
	SCOPE_GLOBAL,
	SCOPE_NOWHERE,
	SCOPE_LOOPBACK,
	SCOPE_LINK
};

/* What a router does not forward (RFC 1812 section 5.3.7, RFC 3927 2.7, RFC 4291 2.5 and 2.7). */
static const struct special_block {
	struct ip_prefix prefix;
	enum scope scope;
} special_blocks[] = {
	{{{IP_V4, {0, 0, 0, 0}}, 32}, SCOPE_NOWHERE},
	{{{IP_V4, {127}}, 8}, SCOPE_LOOPBACK},
	{{{IP_V4, {169, 254}}, 16}, SCOPE_LINK},
	{{{IP_V4, {224}}, 4}, SCOPE_LINK},
	{{{IP_V4, {255, 255, 255, 255}}, 32}, SCOPE_LINK},
	{{{IP_V6, {0}}, 128}, SCOPE_NOWHERE},
	{{{IP_V6, {[15] = 1}}, 128}, SCOPE_LOOPBACK},
	{{{IP_V6, {0xfe, 0x80}}, 10}, SCOPE_LINK},
	{{{IP_V6, {0xff}}, 8}, SCOPE_LINK},
};

/* A block acts like a discard route: a route of `routed_length` bits within it overrides it. */
static enum scope scope_of(const struct port *port, enum ip_family family, const uint8_t *address,
			   unsigned int routed_length)
{
	fib_key key = fib_key_of(address, family);

	for (size_t i = 0; i < RTE_DIM(special_blocks); i++) {
		const struct ip_prefix *block = &special_blocks[i].prefix;
		enum scope scope = special_blocks[i].scope;

		if (block->address.family == family && routed_length < block->length &&
		    (key ^ fib_key_of(block->address.bytes, IP_V6)) >> (128 - block->length) == 0)
			return scope == SCOPE_LOOPBACK && port->loopback ? SCOPE_GLOBAL : scope;
	}
	return SCOPE_GLOBAL;
}

static bool ipv4_checksum_holds(const uint8_t *header)
{
	uint32_t sum = 0;

	for (uint32_t at = 0; at < ipv4_header_size(header); at += sizeof(uint16_t))
		sum += load_raw16(header + at);
	return checksum_fold(sum) == 0xffff;
}

static bool refuse(struct forwarder *fw, size_t packet, enum drop_reason reason)
{
	packet_drop(fw, packet, reason);
	return false;
}

/* RFC 1812 section 5.2.2. These drop a bad packet, and trim the link's padding off a good one. */
static bool ipv4_validate(struct forwarder *fw, size_t packet)
{
	const uint8_t *header = fw->header[packet];
	uint32_t size = load_be16(header + IPV4_LENGTH_AT);

	if (ip_version(header) != 4 || ipv4_header_size(header) < IPV4_HEADER_SIZE ||
	    size < ipv4_header_size(header))
		return refuse(fw, packet, DROP_IP_BAD_HEADER);
	if (size > fw->size[packet])
		return refuse(fw, packet, DROP_IP_TRUNCATED);
	if (!ipv4_checksum_holds(header))
		return refuse(fw, packet, DROP_IP_BAD_CHECKSUM);
	fw->size[packet] = size;
	return true;
}

static bool ipv6_validate(struct forwarder *fw, size_t packet)
{
	uint32_t size = IPV6_HEADER_SIZE + load_be16(fw->header[packet] + IPV6_LENGTH_AT);

	/* A length of 0 over more than padding is a jumbogram, or was left to the sender's NIC. */
	if (ip_version(fw->header[packet]) != 6 ||
	    (size == IPV6_HEADER_SIZE && fw->size[packet] > ETHER_PAYLOAD_MIN))
		return refuse(fw, packet, DROP_IP_BAD_HEADER);
	if (size > fw->size[packet])
		return refuse(fw, packet, DROP_IP_TRUNCATED);
	fw->size[packet] = size;
	return true;
}

static bool may_forward(struct forwarder *fw, size_t packet, const struct ip_flow *flow,
			uint32_t match, uint32_t ttl)
{
	const struct port *port = &fw->snapshot->ports->ports[fw->arrival[packet].port];
	enum scope destination =
		scope_of(port, flow->family, flow->addresses + ip_address_size(flow->family),
			 fib_match_length(match));
	enum scope source = scope_of(port, flow->family, flow->addresses, 0);

	if (destination == SCOPE_LINK)
		packet_raise(fw, packet, EXCEPTION_LOCAL, DROP_IP_NOT_ROUTABLE);
	else if (destination == SCOPE_GLOBAL && source == SCOPE_LINK && flow->family == IP_V6)
		packet_raise(fw, packet, EXCEPTION_BEYOND_SCOPE, DROP_IP_NOT_ROUTABLE);
	else if (destination != SCOPE_GLOBAL || source != SCOPE_GLOBAL)
		packet_drop(fw, packet, DROP_IP_NOT_ROUTABLE);
	else if (ttl <= 1)
		packet_raise(fw, packet, EXCEPTION_TTL_EXPIRED, DROP_TTL_EXPIRED);
	else
		return true;
	return false;
}

bool ip_examine(struct forwarder *fw, enum ip_family family, size_t row, uint32_t match,
		const struct group *group)
{
	const struct settings *settings = &fw->snapshot->settings;
	const size_t packet = fw->ip[family].list.packets[row];
	const uint32_t carried = fw->ip[family].carried_ttls[row];
	const bool ipv4 = family == IP_V4;
	uint32_t ttl = carried != 0 ? carried & LSE_TTL_MASK
				    : fw->header[packet][ipv4 ? IPV4_TTL_AT : IPV6_HOP_LIMIT_AT];
	struct ip_flow flow;

	if (ipv4 ? !ipv4_validate(fw, packet) : !ipv6_validate(fw, packet))
		return false;
	ip_flow_read(&flow, family, fw->header[packet],
		     packet_readable(fw, packet, fw->header[packet]));
	if (group->kind != GROUP_LOCAL && !may_forward(fw, packet, &flow, match, ttl))
		return false;

	uint32_t hash = ip_flow_hash(&flow, settings, settings->hash_seed, NULL);

	fw->hash[packet] = hash;
	fw->fill_be[packet] =
		htobe32(entropy_label(hash) << LSE_LABEL_SHIFT | flow.dscp >> 3 << LSE_TC_SHIFT |
			LSE_BOTTOM | ((ttl - 1) & LSE_TTL_MASK));
	return true;
}

void ip_look_up_in_vrfs(struct forwarder *fw, enum ip_family family, const uint8_t *destinations,
			size_t stride, uint32_t *matches)
{
	const struct snapshot *snapshot = fw->snapshot;
	const size_t count = fw->ip[family].list.count;
	const struct vrf_table *vrfs = snapshot->vrfs;
	uint32_t roots[BURST_MAX];
	unsigned int any_vrf = VRF_GLOBAL;

	for (size_t i = 0; i < count; i++) {
		const size_t vrf = fw->arrival[fw->ip[family].list.packets[i]].vrf;

		roots[i] = vrfs->roots[vrf][family];
		any_vrf |= vrf;
	}
	if (any_vrf == VRF_GLOBAL)
		fib_lookup(&snapshot->fibs[family], family, destinations, stride, matches, count);
	else
		fib_lookup_from(&snapshot->fibs[family], family, roots, destinations, stride,
				matches, count);
}

void ip_refuse(struct forwarder *fw, size_t packet, const struct group *group)
{
	if (group->kind == GROUP_LOCAL)
		packet_raise(fw, packet, EXCEPTION_LOCAL, DROP_LOCAL_UNHANDLED);
	else if (group->kind == GROUP_UNBOUND)
		packet_raise(fw, packet, EXCEPTION_NO_ROUTE, DROP_NO_ROUTE);
	else if (group->kind == GROUP_NO_PATH)
		packet_raise(fw, packet, EXCEPTION_NO_ROUTE, DROP_NO_PATH);
	else
		packet_drop(fw, packet, group_drop_reason(group));
}

void ip_trace(const struct forwarder *fw, size_t packet, enum ip_family family, uint32_t match,
	      uint32_t rule)
{
	const struct settings *settings = &fw->snapshot->settings;
	struct trace *trace = fw->trace;
	struct ip_address destination = {.family = family};
	struct ip_flow flow;

	ip_flow_read(&flow, family, fw->header[packet],
		     packet_readable(fw, packet, fw->header[packet]));
	memcpy(destination.bytes, flow.addresses + ip_address_size(family),
	       ip_address_size(family));
	trace->hashed = true;
	trace->hash = ip_flow_hash(&flow, settings, settings->hash_seed, trace);
	trace->routed = match != 0;
	trace->route = ip_prefix_of(&destination, fib_match_length(match));
	trace->vrf = fw->arrival[packet].vrf;
	trace->rule = rule;
}
