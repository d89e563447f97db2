/* What few labelled packets need. The loop that most of them take is in mpls_pop.h. */
#include "dataplane/datapath/mpls_pop.h"

#include "dataplane/datapath/flow_id.h"

void mpls_drop_endless(struct forwarder *fw, size_t packet, const uint8_t *limit)
{
	bool frame_ends = limit == fw->header[packet] + fw->size[packet];

	packet_drop(fw, packet, frame_ends ? DROP_STACK_TRUNCATED : DROP_STACK_TOO_DEEP);
}

uint32_t mpls_pop_special(struct forwarder *fw, size_t packet, const uint8_t *at,
			  const uint8_t *limit)
{
	uint32_t lse = load_be32(at);
	enum drop_reason reason;

	/* RFC 3032 section 2.1: the label under it forwards the packet, and it is put back. */
	if (lse_is_open(lse, LABEL_ROUTER_ALERT)) {
		fw->arrival[packet].flags |= PACKET_ROUTER_ALERT;
		fw->any_chain_or_alert = true;
		return LSE_SIZE;
	}
	if (lse_label(lse) != LABEL_EXTENSION)
		reason = DROP_RESERVED_LABEL;
	else if (fw->snapshot->settings.marking_period_ms == 0 || !flow_id_starts_triple(at, limit))
		reason = DROP_BAD_EXTENSION_LABEL; /* RFC 7274 section 3.1.1 */
	else if (!flow_id_triple_is_whole(at, limit))
		reason = DROP_FLOW_ID_MALFORMED;
	else
		return TRIPLE_BYTES;
	packet_drop(fw, packet, reason);
	return 0;
}

void ip_inherit_tc(const struct forwarder *fw, size_t packet, uint32_t lse)
{
	uint8_t *header = fw->header[packet];
	bool ipv4 = ip_version(header) == 4;
	unsigned int shift = ipv4 ? 5 : 9;
	uint16_t before = load_be16(header);
	uint16_t after = (before & ~(7U << shift)) | lse_tc(lse) << shift;

	store_be16(header, after);
	if (ipv4)
		store_be16(header + IPV4_CHECKSUM_AT,
			   checksum_adjust(load_be16(header + IPV4_CHECKSUM_AT), before, after));
}
