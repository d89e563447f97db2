/* Frames for the router itself, on the worker that received them. */
#include <netinet/in.h>

#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

/* Pass the frame to Linux. False, and the frame stays with the caller, if there is no TAP. */
static bool offer_to_host(const struct slow_packet *slow, unsigned int port)
{
	struct slowpath *slowpath = slow->slowpath;
	unsigned int arrival = slow->exception->port;

	if (!host_is_attached(&slowpath->host, port))
		return false;
	if (slow_within_rate(slow, &slowpath->port_limits[arrival].host, HOST_RATE_PPS))
		slow_punt(slow, &(struct punt){.mbuf = slow->exception->mbuf,
					       .kind = PUNT_HOST,
					       .port = port,
					       .link_size = slow->exception->link_size});
	else
		slow_drop(slow, DROP_SLOW_PATH_FULL);
	return true;
}

static void answer_request(const struct slow_packet *slow, const struct discovery *request)
{
	uint8_t frame[DISCOVERY_FRAME_SIZE_MAX];
	struct piece answer = {frame,
			       discovery_write_answer(frame, slow_arrival_port(slow), request)};
	struct rte_mbuf *mbuf = slow_build_frame(slow, &answer, 1);

	if (mbuf != NULL)
		worker_send(slow->worker, slow->exception->port, ABSENT, mbuf);
}

/* False if the message does not concern this router. */
static bool handle_discovery(const struct slow_packet *slow, const struct discovery *message)
{
	struct slowpath *slowpath = slow->slowpath;
	const struct port *port = slow_arrival_port(slow);
	unsigned int index = slow->exception->port;
	bool asks_us = message->is_request && port_has_address(port, &message->asked);
	bool announces = !message->is_request || address_equal(&message->asked, &message->sender);

	/*
	 * The kernel's interface under a virtual device has our MAC, and so our link-local address.
	 * Its duplicate address detection must get no answer.
	 */
	if (address_is_unspecified(&message->sender) &&
	    memcmp(&message->mac, &port->mac, MAC_SIZE) == 0)
		return false;
	if (!asks_us && !(announces && slowpath_is_live(slowpath)))
		return false;
	if (!slow_within_rate(slow, &slowpath->port_limits[index].discovery, DISCOVERY_RATE_PPS)) {
		slow_drop(slow, DROP_SLOW_PATH_FULL);
		return true;
	}

	bool noted = slowpath_is_live(slowpath) &&
		     punt_put(&slowpath->punts, &(struct punt){.kind = PUNT_DISCOVERY,
							       .port = index,
							       .message = *message});

	if (asks_us)
		answer_request(slow, message);
	/* Linux resolves its own neighbours, so it needs the answers too. */
	else if (offer_to_host(slow, index))
		return true;
	if (asks_us || noted)
		slow_consume(slow);
	else
		slow_drop(slow, DROP_SLOW_PATH_FULL);
	return true;
}

static void answer_echo(const struct slow_packet *slow)
{
	const struct parsed_packet *request = &slow->packet;
	struct rate_limit *limit = &slow->slowpath->port_limits[slow->exception->port].echo;
	uint8_t head[ICMP_ECHO_HEAD_SIZE_MAX];

	if (!slow_within_rate(slow, limit, ECHO_RATE_PPS)) {
		slow_drop(slow, DROP_SLOW_PATH_FULL);
		return;
	}
	slow_send_reply(slow, (struct piece){head, icmp_write_echo_reply(head, request)},
			(struct piece){request->payload + ICMP_HEADER_SIZE,
				       request->payload_size - ICMP_HEADER_SIZE});
	slow_consume(slow);
}

void slow_handle_local(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;
	const struct port_table *ports = slow->snapshot->ports;
	unsigned int arrival = slow->exception->port;
	int owner = packet->ip != NULL ? ports_find_owner(ports, arrival, &packet->dst) : -1;
	struct discovery message;

	if (packet->frame != NULL && discovery_parse(packet, &message) &&
	    handle_discovery(slow, &message))
		return;
	if (owner >= 0 && icmp_is_echo_request(packet) && address_is_unicast(&packet->src) &&
	    !ports_have_broadcast(ports, &packet->src)) {
		answer_echo(slow);
		return;
	}
	if (offer_to_host(slow, arrival) || (owner >= 0 && offer_to_host(slow, owner)))
		return;
	/* This is how a traceroute to the router ends. */
	if (owner >= 0 && packet->protocol == IPPROTO_UDP && !packet->is_later_fragment)
		slow_send_error(slow, CAUSE_NO_LISTENER, 0);
	slow_drop(slow, slow->exception->reason);
}
