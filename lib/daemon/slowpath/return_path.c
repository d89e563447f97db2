/*
 * How an ICMP error or an echo reply reaches the source of a packet.
 *
 * An address means something only in its own routing table. A packet that this router routes
 * belongs to one of its tables. One that it only switches may belong to a VPN that it knows nothing
 * of, and the same address may be somebody else's here.
 */
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"
#include "daemon/slowpath/stack.h"
#include "dataplane/datapath/stack_walk.h"

/* A label that is popped towards a port in a VRF belongs to that VRF's customer. */
static bool leads_into_a_vrf(const struct snapshot *snapshot, const struct group *group)
{
	if (group->kind != GROUP_PATHS)
		return false;

	const struct adjacency *adjacency = snapshot->adjacencies->items[group->paths[0].adjacency];

	return adjacency != NULL && snapshot->ports->ports[adjacency->port].vrf != VRF_GLOBAL;
}

/* Find the label that would have forwarded the packet, if there is one, and look under it. */
static enum payload_owner owner_as_arrived(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;
	struct stack_walk walk = {.stack = packet->stack, .count = packet->stack_size / LSE_SIZE};

	while (stack_walk_next(&walk)) {
		const struct group *group =
			walk.role == ENTRY_LABEL
				? cow_array_find(slow->snapshot->labels, lse_label(walk.lse))
				: NULL;
		size_t read = walk.depth * LSE_SIZE;

		if (group == NULL || group->kind == GROUP_LOCAL)
			continue;
		if (stack_has_ordinary_label(packet->stack + read, packet->stack_size - read) ||
		    leads_into_a_vrf(slow->snapshot, group))
			return OWNER_REMOTE;
		return OWNER_LIKELY_GLOBAL;
	}
	return OWNER_THIS_ROUTER;
}

static enum payload_owner owner_as_leaving(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;
	const uint8_t *kept = packet->frame + slow->exception->kept_at;

	if (slow->exception->is_ip)
		return OWNER_THIS_ROUTER;
	return packet->ip == NULL || stack_has_ordinary_label(kept, packet->ip - kept)
		       ? OWNER_REMOTE
		       : OWNER_LIKELY_GLOBAL;
}

void slow_find_home(struct slow_packet *slow)
{
	const struct exception *exception = slow->exception;
	const struct port_table *ports = slow->snapshot->ports;
	unsigned int vrf = exception->vrf;

	slow->owner = slow_is_as_arrived(slow) ? owner_as_arrived(slow) : owner_as_leaving(slow);
	if (!slow_is_as_arrived(slow) && exception->arrived_labelled && vrf == VRF_GLOBAL &&
	    slow->owner == OWNER_THIS_ROUTER)
		vrf = ports->ports[exception->adjacency->port].vrf;
	slow->home_port = ports_find_home(ports, exception->port, vrf, &slow->packet.dst);
}

static bool lsp_goes_on(const struct slow_packet *slow)
{
	const struct exception *exception = slow->exception;

	if (!exception->arrived_labelled || slow->packet.stack_size > ONWARD_STACK_SIZE_MAX)
		return false;
	if (exception->kind == EXCEPTION_TOO_BIG)
		return exception->adjacency->state != ADJACENCY_CONNECTED;
	return exception->kind == EXCEPTION_TTL_EXPIRED;
}

enum return_path slow_find_return_path(const struct slow_packet *slow)
{
	const struct ip_address *source = &slow->packet.src;
	const struct exception *exception = slow->exception;

	if (slow->home_port == NO_PORT)
		return RETURN_NONE;
	if (slow->owner == OWNER_THIS_ROUTER &&
	    ports_find_owner(slow->snapshot->ports, slow->home_port, source) != NO_PORT)
		return RETURN_BY_ROUTE;

	/* The neighbour that sent the frame is a way back only within one table. */
	bool has_sender =
		slow->home_port == exception->port && !mac_is_group(exception->sender.bytes);

	if (!exception->arrived_labelled && has_sender &&
	    port_is_on_link(slow_arrival_port(slow), source))
		return RETURN_TO_SENDER;
	if (address_is_ipv6_link_local(source))
		return RETURN_NONE;

	uint32_t match = snapshot_match_in(slow->snapshot, slow_home_port(slow)->vrf, source);
	const struct group *route = snapshot_group_of(slow->snapshot, match);

	/* A default route is no sign that the source is in our table. */
	if (slow->owner == OWNER_REMOTE ||
	    (slow->owner == OWNER_LIKELY_GLOBAL && fib_match_length(match) == 0))
		return lsp_goes_on(slow) ? RETURN_ALONG_LSP : RETURN_NONE;
	if (group_forwards(route))
		return RETURN_BY_ROUTE;
	if (lsp_goes_on(slow))
		return RETURN_ALONG_LSP;
	/* A route that drops packets applies to our messages too, and counts them. */
	if (route->kind != GROUP_UNBOUND)
		return RETURN_BY_ROUTE;
	return has_sender ? RETURN_TO_SENDER : RETURN_NONE;
}

void slow_send_back(const struct slow_packet *slow, enum return_path path, struct piece head,
		    struct piece rest)
{
	const struct parsed_packet *packet = &slow->packet;
	unsigned int index = path == RETURN_BY_ROUTE ? slow->home_port : slow->exception->port;
	const struct port *port = &slow->snapshot->ports->ports[index];
	uint8_t link[LINK_HEADER_MAX];
	uint8_t stack[ONWARD_STACK_SIZE_MAX];
	struct piece pieces[] = {{link, 0}, {stack, 0}, head, rest};

	if (path == RETURN_ALONG_LSP && !slow_is_as_arrived(slow)) {
		slow_send_onward(slow, ONWARD_ERROR, head, rest);
		return;
	}
	if (path == RETURN_ALONG_LSP) {
		memcpy(stack, packet->stack, packet->stack_size);
		stack_renew_ttls(stack, packet->stack_size);
		pieces[1].size = stack_remove_flow_ids(stack, packet->stack_size, 0);
	}
	pieces[0].size = write_link_header(
		link, port,
		path == RETURN_TO_SENDER ? slow->exception->sender.bytes : port->mac.bytes,
		pieces[1].size != 0 ? ETHERTYPE_MPLS : ethertype_of_family(packet->family),
		ip_precedence(head.bytes));

	struct rte_mbuf *mbuf = slow_build_frame(slow, pieces, ARRAY_SIZE(pieces));

	if (mbuf != NULL && path == RETURN_TO_SENDER)
		worker_send(slow->worker, index, ABSENT, mbuf);
	else if (mbuf != NULL)
		worker_inject(slow->worker, index, mbuf);
}

void slow_send_reply(const struct slow_packet *slow, struct piece head, struct piece rest)
{
	enum return_path path = slow_find_return_path(slow);

	/* A reply that is too long for the port must be routed, because routing fragments it. */
	if (path == RETURN_TO_SENDER && head.size + rest.size > slow_arrival_port(slow)->mtu)
		path = RETURN_BY_ROUTE;
	if (path != RETURN_NONE)
		slow_send_back(slow, path, head, rest);
}
