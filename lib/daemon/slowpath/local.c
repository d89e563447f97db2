/* Frames for the router itself, on the worker that received them. */
#include <netinet/in.h>

#include "daemon/slowpath/address.h"
#include "daemon/slowpath/internal.h"

/* False if the port has no TAP. */
static bool offer_to_host(const struct visit *visit, unsigned int port)
{
	struct slowpath *slowpath = visit->slowpath;
	unsigned int arrival = visit->exception->port;

	if (!host_is_attached(&slowpath->host, port))
		return false;
	if (visit_within_rate(visit, &slowpath->port_limits[arrival].host, HOST_RATE_PPS))
		visit_punt(visit, &(struct punt){.mbuf = visit->exception->mbuf,
						 .kind = PUNT_HOST,
						 .port = port,
						 .link_size = visit->exception->link_size});
	else
		visit_drop(visit, DROP_SLOW_PATH_FULL);
	return true;
}

static void answer_request(const struct visit *visit, const struct discovery *request)
{
	uint8_t frame[DISCOVERY_FRAME_SIZE_MAX];
	struct piece answer = {frame, discovery_write_answer(frame, visit_port(visit), request)};
	struct rte_mbuf *mbuf = visit_generate(visit, &answer, 1);

	if (mbuf != NULL)
		worker_send(visit->worker, visit->exception->port, ABSENT, mbuf);
}

/* False if the message does not concern this router. */
static bool handle_discovery(const struct visit *visit, const struct discovery *message)
{
	struct slowpath *slowpath = visit->slowpath;
	const struct port *port = visit_port(visit);
	unsigned int index = visit->exception->port;
	bool asks_us = message->is_request && port_has_address(port, &message->asked);
	bool announces = !message->is_request || address_equal(&message->asked, &message->sender);

	/* The Linux side of a device shares its MAC, and so its link-local address. */
	if (address_is_unspecified(&message->sender) &&
	    memcmp(&message->mac, &port->mac, MAC_SIZE) == 0)
		return false;
	if (!asks_us && !(announces && slowpath_is_live(slowpath)))
		return false;
	if (!visit_within_rate(visit, &slowpath->port_limits[index].discovery,
			       DISCOVERY_RATE_PPS)) {
		visit_drop(visit, DROP_SLOW_PATH_FULL);
		return true;
	}

	bool noted = slowpath_is_live(slowpath) &&
		     punt_put(&slowpath->punts, &(struct punt){.kind = PUNT_DISCOVERY,
							       .port = index,
							       .message = *message});

	if (asks_us)
		answer_request(visit, message);
	/* Linux resolves its own neighbours, so it needs the answers too. */
	else if (offer_to_host(visit, index))
		return true;
	if (asks_us || noted)
		visit_consume(visit);
	else
		visit_drop(visit, DROP_SLOW_PATH_FULL);
	return true;
}

static void answer_echo(const struct visit *visit)
{
	const struct parsed_packet *request = &visit->packet;
	struct rate_limit *limit = &visit->slowpath->port_limits[visit->exception->port].echo;
	uint8_t head[ICMP_ECHO_HEAD_SIZE_MAX];

	if (!visit_within_rate(visit, limit, ECHO_RATE_PPS)) {
		visit_drop(visit, DROP_SLOW_PATH_FULL);
		return;
	}
	visit_reply(visit, (struct piece){head, icmp_write_echo_reply(head, request)},
		    (struct piece){request->payload + ICMP_HEADER_SIZE,
				   request->payload_size - ICMP_HEADER_SIZE});
	visit_consume(visit);
}

void visit_local(const struct visit *visit)
{
	const struct parsed_packet *packet = &visit->packet;
	const struct port_table *ports = visit->snapshot->ports;
	unsigned int arrival = visit->exception->port;
	int owner = packet->ip != NULL ? ports_find_owner(ports, arrival, &packet->dst) : -1;
	struct discovery message;

	if (packet->frame != NULL && discovery_parse(packet, &message) &&
	    handle_discovery(visit, &message))
		return;
	if (owner >= 0 && icmp_is_echo_request(packet) && address_is_one_host(&packet->src) &&
	    !ports_have_broadcast(ports, &packet->src)) {
		answer_echo(visit);
		return;
	}
	if (offer_to_host(visit, arrival) || (owner >= 0 && offer_to_host(visit, owner)))
		return;
	/* This is how a traceroute to the router ends. */
	if (owner >= 0 && packet->protocol == IPPROTO_UDP && !packet->is_later_fragment)
		visit_report(visit, CAUSE_NO_LISTENER, 0);
	visit_drop(visit, visit->exception->reason);
}
