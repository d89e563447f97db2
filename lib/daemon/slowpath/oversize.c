/* Packets that exceed the MTU of their next hop (RFC 3032 sections 3.4 and 3.5). */
#include "daemon/slowpath/fragment.h"
#include "daemon/slowpath/internal.h"
#include "daemon/slowpath/stack.h"

/*
 * Whether the payload may be altered as IP. Where this router has only switched a label, nothing
 * says what lies under the stack, and a pseudowire's MAC address can begin like an IP header. Then
 * IPv4 must prove itself by its checksum and its exact length. IPv6 has no checksum, and needs an
 * explicit null to vouch for it.
 */
static bool is_surely_ip(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;

	if (packet->ip == NULL)
		return false;
	if (slow->exception->is_ip)
		return true;
	return packet_trailer_size(packet) == 0 &&
	       (packet->family == IP_V4 ||
		lse_label(load_be32(packet->ip - LSE_SIZE)) == LABEL_IPV6_NULL);
}

bool slow_send_onward(const struct slow_packet *slow, enum onward_frame role, struct piece header,
		      struct piece data)
{
	const struct exception *exception = slow->exception;
	const struct parsed_packet *packet = &slow->packet;
	size_t stack_size = packet->stack_size;
	uint8_t head[LINK_HEADER_MAX + ONWARD_STACK_SIZE_MAX];
	uint8_t *stack = head + packet->link_size;

	if (stack_size > ONWARD_STACK_SIZE_MAX)
		return false;
	memcpy(head, packet->frame, packet->link_size + stack_size);
	if (role == ONWARD_ERROR)
		stack_renew_ttls(stack, stack_size);
	if (role != ONWARD_FIRST_FRAGMENT)
		stack_size = stack_remove_flow_ids(stack, stack_size,
						   exception->kept_at - packet->link_size);
	if (stack_size == 0)
		store_be16(stack - sizeof(uint16_t), ethertype_of_family(packet->family));

	const struct piece pieces[] = {{head, packet->link_size + stack_size}, header, data};
	struct rte_mbuf *mbuf = slow_build_frame(slow, pieces, ARRAY_SIZE(pieces));

	if (mbuf == NULL)
		return false;
	exception_substitute(exception, mbuf);
	if (exception->adjacency->state == ADJACENCY_READY)
		worker_send(slow->worker, exception->adjacency->port, exception->slid, mbuf);
	else
		slow_await_neighbor(slow, mbuf);
	return true;
}

static bool send_fragments(const struct slow_packet *slow, struct fragmenter *cut)
{
	for (enum onward_frame role = ONWARD_FIRST_FRAGMENT; fragmenter_next(cut);
	     role = ONWARD_LATER_FRAGMENT)
		if (!slow_send_onward(slow, role, (struct piece){cut->header, cut->header_size},
				      (struct piece){cut->data, cut->data_size}))
			return false;
	return true;
}

void slow_handle_oversize(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;
	size_t mtu = slow->exception->adjacency->mtu;
	size_t room = mtu > packet->stack_size ? mtu - packet->stack_size : 0;
	bool may_alter = is_surely_ip(slow) && packet->stack_size <= ONWARD_STACK_SIZE_MAX;
	struct fragmenter cut;
	bool sent;

	if (may_alter && packet->ip_size <= room) {
		/* Only padding or a trailer made it too big. */
		sent = slow_send_onward(slow, ONWARD_FIRST_FRAGMENT,
					(struct piece){packet->ip, packet->ip_size},
					(struct piece){0});
	} else if (may_alter && fragmenter_start(&cut, packet, room)) {
		sent = send_fragments(slow, &cut);
	} else {
		if (packet->ip_size > room && (packet->dont_fragment || packet->family == IP_V6))
			slow_send_error(slow, CAUSE_TOO_BIG, room);
		slow_drop(slow, slow->exception->reason);
		return;
	}
	if (sent)
		slow_consume(slow);
	else
		slow_drop(slow, DROP_NO_BUFFER);
}
