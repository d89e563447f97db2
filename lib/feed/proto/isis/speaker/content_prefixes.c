/* The prefixes in this router's LSPs: RFC 5305, 5308, 7794, 8667 and 9088. */
#include "base/digest.h"
#include "feed/proto/isis/speaker/content.h"

/*
 * RFC 8667 section 2.1.1: a SID that is passed on has the R flag, and the P flag so that its label
 * reaches this router, which has further to send the packet.
 */
static void add_prefix_sid(struct buffer *out, const struct leaked_prefix *entry)
{
	bool is_passed_on = entry->is_readvertised || entry->is_external;
	size_t tlv = isis_tlv_begin(out, PREFIX_SID);

	buffer_append_be(out,
			 (entry->prefix.is_node ? ISIS_SID_NODE : 0) |
				 (is_passed_on ? ISIS_SID_READVERTISED | ISIS_SID_NO_PHP : 0),
			 1);
	buffer_append_be(out, 0, 1);
	buffer_append_be(out, entry->prefix.index, 4);
	isis_tlv_end(out, tlv);
}

static uint8_t attribute_flags(const struct isis *isis, const struct leaked_prefix *entry)
{
	/* An IPv6 prefix has its X flag in its control byte instead (RFC 7794 section 2.1). */
	bool needs_x_flag = entry->is_external && entry->prefix.ip.address.family == IP_V4;

	return advertised_flags(&entry->prefix, IGP_ISIS, &isis->protocol.host->decoder->codes) |
	       (needs_x_flag ? ISIS_PREFIX_EXTERNAL : 0) |
	       (entry->is_readvertised ? ISIS_PREFIX_READVERTISED : 0);
}

static void add_sub_tlvs(struct buffer *out, const struct leaked_prefix *entry, uint8_t flags)
{
	const struct ip_address *source = &entry->prefix.source;

	buffer_append_be(out, 0, 1);

	size_t begun = out->size;

	if (entry->prefix.index != ABSENT)
		add_prefix_sid(out, entry);
	isis_tlv_add(out, PREFIX_FLAGS, &flags, 1);
	if (address_is_set(source))
		isis_tlv_add_address(
			out, source->family == IP_V4 ? PREFIX_IPV4_SOURCE : PREFIX_IPV6_SOURCE,
			source);
	isis_tlv_end(out, begun);
}

static void add_wide_prefix(struct lsp_content *content, const struct isis *isis,
			    const struct leaked_prefix *entry)
{
	const struct ip_prefix *ip = &entry->prefix.ip;
	struct buffer *out = &content->bytes;
	uint8_t flags = attribute_flags(isis, entry);
	bool has_sub_tlvs = flags != 0 || entry->prefix.index != ABSENT ||
			    address_is_set(&entry->prefix.source);
	uint8_t control = entry->is_down ? PREFIX_DOWN : 0;
	uint64_t identity = digest_bytes(entry->is_external, ip, sizeof(*ip));

	buffer_append_be(out, entry->prefix.metric, 4);
	if (ip->address.family == IP_V4) {
		buffer_append_be(
			out, control | (has_sub_tlvs ? IPV4_PREFIX_HAS_SUB_TLVS : 0) | ip->length,
			1);
	} else {
		control |= (entry->is_external ? IPV6_PREFIX_EXTERNAL : 0) |
			   (has_sub_tlvs ? IPV6_PREFIX_HAS_SUB_TLVS : 0);
		buffer_append_be(out, control << 8 | ip->length, 2);
	}
	buffer_append(out, ip->address.bytes, (ip->length + 7) / 8);
	if (has_sub_tlvs)
		add_sub_tlvs(out, entry, flags);
	if (ip->address.family == IP_V4)
		lsp_content_add(content, identity, TLV_IPV4_PREFIXES, 0);
	else if (isis->settings->ipv6_topology)
		lsp_content_add(content, identity, TLV_TOPOLOGY_IPV6_PREFIXES,
				TOPOLOGY_IPV6_UNICAST);
	else
		lsp_content_add(content, identity, TLV_IPV6_PREFIXES, 0);
}

/*
 * RFC 5302 section 3.1. With an internal metric the copy would beat the original, and the area's
 * other border routers would send its traffic back to this one.
 */
static void add_external_metric(struct lsp_content *content, const struct leaked_prefix *entry)
{
	const struct ip_prefix *ip = &entry->prefix.ip;
	struct buffer *out = &content->bytes;

	buffer_append_be(out,
			 (entry->is_down ? PREFIX_DOWN : 0) | NARROW_METRIC_EXTERNAL |
				 entry->prefix.metric,
			 1);
	for (int other_metric = 0; other_metric < 3; other_metric++)
		buffer_append_be(out, NARROW_METRIC_UNSUPPORTED, 1);
	buffer_append(out, ip->address.bytes, 4);
	buffer_append_be(out, (uint32_t)(UINT64_MAX << (32 - ip->length)), 4);
	lsp_content_add(content, digest_bytes(TLV_NARROW_EXTERNAL_PREFIXES, ip, sizeof(*ip)),
			TLV_NARROW_EXTERNAL_PREFIXES, 0);
}

/* RFC 5308 section 2: a link-local prefix is never advertised, whatever its source. */
static void add_prefix(struct lsp_content *content, const struct isis *isis,
		       const struct leaked_prefix *entry)
{
	if (entry->has_external_metric)
		add_external_metric(content, entry);
	else if (!address_is_link_local(&entry->prefix.ip.address))
		add_wide_prefix(content, isis, entry);
}

/* Level 2 also gets the subnets of level 1 ports, as it does the rest of the area. */
static void add_subnets(struct lsp_content *content, const struct level *level,
			const struct igp_port_config *settings, enum ip_family family)
{
	const struct speaker_port *port = speaker_find_port(level->isis->config, settings->port);

	if (port == NULL || !port->up || (level->number == 1 && settings->levels == ISIS_LEVELS_2))
		return;
	for (size_t i = 0; i < port->config->address_count; i++) {
		/* RFC 9088 section 3: a host address has the E flag, as that of a loopback does. */
		struct loopback_config own = {port->config->addresses[i], ABSENT};
		struct leaked_prefix entry = {
			.prefix = advertised_loopback(level->isis->config->router, &own)};

		entry.prefix.metric = settings->metric;
		entry.prefix.is_node = false;
		if (own.prefix.address.family == family)
			add_prefix(content, level->isis, &entry);
	}
}

/* By family, so that each TLV is filled. */
void isis_describe_prefixes(struct lsp_content *content, const struct level *level)
{
	const struct isis *isis = level->isis;
	const struct router_config *router = isis->config->router;

	for (int family = 0; family < IP_FAMILY_COUNT; family++) {
		for (size_t i = 0; i < router->loopback_count; i++) {
			struct leaked_prefix entry = {
				.prefix = advertised_loopback(router, &router->loopbacks[i])};

			/* With this a border router can say whose prefix it passes on. */
			if (entry.prefix.is_node)
				entry.prefix.source = isis_router_id(isis);
			if (entry.prefix.ip.address.family == family)
				add_prefix(content, isis, &entry);
		}
		for (size_t i = 0; i < isis->settings->ports.count; i++)
			add_subnets(content, level, &isis->settings->ports.ports[i], family);
	}
}

/* An overloaded router stays the way to its own prefixes, and so must offer no others. */
void isis_describe_leaks(struct lsp_content *content, const struct level *level)
{
	const struct leaks *leaks = &level->leaks;

	VECTOR_FOREACH (tlv, leaks->tlvs) {
		isis_tlv_add(&content->bytes, tlv->type, tlv->value, tlv->size);
		lsp_content_add(content, digest_bytes(tlv->type, tlv->value, tlv->size), 0, 0);
	}
	if (!isis_is_overloaded(level->isis))
		VECTOR_FOREACH (entry, leaks->prefixes)
			add_prefix(content, level->isis, entry);
}
