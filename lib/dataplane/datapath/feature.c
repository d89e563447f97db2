#include "dataplane/datapath/feature.h"

#include "dataplane/classify/classifier.h"
#include "dataplane/datapath/flow_id.h"
#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/stack_key.h"

static void start_marks(struct packet *packet)
{
	if ((packet->flags & PACKET_MARKED) == 0)
		packet->marks = (struct marks){.slid = NO_SLICE};
	packet->flags |= PACKET_MARKED;
}

static void add_marks(struct marks *marks, const struct marks *more)
{
	if (more->slid != NO_SLICE)
		marks->slid = more->slid;
	for (unsigned int layer = 0; layer < FLOW_LAYERS; layer++)
		if (more->flow_lses[layer] != 0)
			marks->flow_lses[layer] = more->flow_lses[layer];
}

/* The variant of `group` for the packet's marks, with the slice put into the packet's EL. */
static inline const struct group *follow_marks(const struct snapshot *snapshot,
					       struct packet *packet, const struct group *group)
{
	uint32_t slid = packet->marks.slid;

	if (slid != NO_SLICE) {
		uint32_t label =
			sliced_entropy_label(packet->hash, slid, snapshot->settings.slid_bits);

		packet->fill = label << LSE_LABEL_SHIFT | (packet->fill & ~LSE_LABEL_MASK);
		if (slice_is_known(snapshot->slices, slid))
			packet->flags |= PACKET_SHAPED;
	}
	return group->variants != NULL ? group->variants[marks_variant(&packet->marks)] : group;
}

/* The slice is in the first EL within the ERLD, or deeper if this router pops that far anyway. */
static inline void read_slice(struct forwarder *fw, struct packet *packet, const uint8_t *stack)
{
	const struct settings *settings = &fw->snapshot->settings;
	unsigned int reach = MAX(settings->erld, (packet->header - stack) / LSE_SIZE);
	unsigned int count = MIN(reach, packet_readable(packet, stack) / LSE_SIZE);
	unsigned int index = stack_find_plain_entropy(stack, count);

	if (unlikely(index == 0))
		index = stack_find_entropy(stack, count);

	uint32_t lse = load_be32(stack + index * LSE_SIZE);
	uint32_t slid = lse_label(lse) >> (LABEL_BITS - settings->slid_bits);

	if (index == 0 || (lse & settings->spi_mask) == 0)
		return;
	if (!slice_is_known(fw->snapshot->slices, slid)) {
		fw->counters->unknown_slice++;
		return;
	}
	start_marks(packet);
	packet->marks.slid = slid;
}

static __rte_always_inline bool admit(struct forwarder *fw, struct packet *packet,
				      const uint8_t *stack)
{
	if (fw->snapshot->ports->ports[packet->port].flow_id_border &&
	    flow_id_present(stack, packet_readable(packet, stack))) {
		packet_drop(fw, packet, DROP_FLOW_ID_AT_BORDER);
		return false;
	}
	if (fw->snapshot->settings.slid_bits != 0)
		read_slice(fw, packet, stack);
	return true;
}

static const uint8_t *stack_of(const struct forwarder *fw, const struct packet *packet)
{
	return rte_pktmbuf_mtod_offset(packet->mbuf, const uint8_t *,
				       port_link_size(&fw->snapshot->ports->ports[packet->port]));
}

bool features_end_of_stack(struct forwarder *fw, struct packet *packet)
{
	const uint8_t *stack = stack_of(fw, packet);

	return admit(fw, packet, stack) && (fw->snapshot->settings.marking_period_ms == 0 ||
					    flow_id_receive(fw, packet, stack, false));
}

const struct rewrite *features_switch(struct forwarder *fw, struct packet *packet,
				      const struct group *group)
{
	const struct snapshot *snapshot = fw->snapshot;
	const uint8_t *stack = stack_of(fw, packet);

	if (!admit(fw, packet, stack))
		return NULL;
	if (packet->flags & PACKET_MARKED)
		group = follow_marks(snapshot, packet, group);
	if (!group_forwards(group)) {
		packet_drop(fw, packet, DROP_NO_PATH);
		return NULL;
	}

	const struct rewrite *rewrite = group_pick(snapshot->selectors, group, packet->hash);

	if (snapshot->settings.marking_period_ms != 0 &&
	    !flow_id_receive(fw, packet, stack, rewrite->stack_size == 0))
		return NULL;
	return rewrite;
}

void features_classify(const struct forwarder *fw, enum ip_family family, uint32_t *rules)
{
	const struct lane *lane = &fw->ip[family];
	struct classifier_key keys[BURST_MAX];

	for (unsigned int i = 0; i < lane->count; i++) {
		const struct packet *packet = lane->packets[i];
		struct classifier_key *key = &keys[i];
		struct ip_flow flow;

		ip_flow_read(&flow, family, packet->header,
			     packet_readable(packet, packet->header));
		*key = (struct classifier_key){
			.port = packet->port,
			.protocol = flow.protocol,
			.dscp = flow.dscp,
			.has_ports = flow.has_ports,
			.src_port_be = htobe16(be32toh(flow.ports) >> 16),
			.dst_port_be = htobe16(be32toh(flow.ports) & 0xffff),
		};
		if (family == IP_V4) {
			memcpy(key->src, flow.addresses, sizeof(uint32_t));
			memcpy(key->dst, flow.addresses + sizeof(uint32_t), sizeof(uint32_t));
		} else {
			memcpy(key->src, flow.addresses, IP_ADDRESS_SIZE);
			memcpy(key->dst, flow.addresses + IP_ADDRESS_SIZE, IP_ADDRESS_SIZE);
		}
	}
	classifier_match(fw->snapshot->classifier, family, keys, rules, lane->count);
}

/* What a rule gives wins over what the route gives, and both over the slice of arrival. */
const struct group *features_route(struct forwarder *fw, struct packet *packet,
				   enum ip_family family, const struct group *group, uint32_t rule)
{
	const struct snapshot *snapshot = fw->snapshot;

	if (group->kind == GROUP_LOCAL ||
	    (rule == 0 && marks_variant(&group->marks) == 0 && !(packet->flags & PACKET_MARKED)))
		return group;
	start_marks(packet);
	add_marks(&packet->marks, &group->marks);
	if (rule != 0) {
		const struct rule_action *action = &snapshot->rules->actions[rule - 1];
		uint32_t target = action->targets[family][packet->service_label != NO_LABEL];

		add_marks(&packet->marks, &action->marks);
		if (target != 0)
			group = cow_array_get(snapshot->targets, target);
	}
	return follow_marks(snapshot, packet, group);
}
