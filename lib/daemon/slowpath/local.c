/* Frames for the router itself, on the worker that received them. */
#include "daemon/slowpath/internal.h"

/* The port that has the packet's destination address, in the packet's VRF; or NO_PORT. */
static unsigned int find_owner(const struct port_table *ports, unsigned int home_port,
			       const struct parsed_packet *packet)
{
	return packet->ip != NULL && home_port != NO_PORT
		       ? ports_find_owner(ports, home_port, &packet->dst)
		       : NO_PORT;
}

/* --- Linux --- */

/* The port whose TAP gets the frame, or NO_PORT. It is never in another VRF than the packet. */
static unsigned int find_tap(const struct slow_packet *slow, unsigned int owner)
{
	const struct host *host = &slow->slowpath->host;
	const struct port_table *ports = slow->snapshot->ports;
	unsigned int arrival = slow->exception->port;

	if (slow->home_port == arrival && host_is_attached(host, arrival))
		return arrival;
	if (owner == NO_PORT || host_is_attached(host, owner))
		return owner;
	if (ports->ports[owner].vrf != VRF_GLOBAL || !ports_have_loopback(ports, &slow->packet.dst))
		return NO_PORT;
	/* Every TAP of the global table has the loopbacks. */
	for (unsigned int port = 0; port < ports->count; port++)
		if (ports->ports[port].vrf == VRF_GLOBAL && host_is_attached(host, port))
			return port;
	return NO_PORT;
}

static void punt_frame(const struct slow_packet *slow, enum punt_kind kind, unsigned int tap)
{
	struct port_limits *limits = &slow->slowpath->port_limits[slow->exception->port];
	const struct punt punt = {
		.mbuf = slow->exception->mbuf,
		.kind = kind,
		.port = tap,
		.home_port = slow->home_port,
		.link_size = slow->exception->link_size,
		.received_ns = kind == PUNT_DOUBTFUL ? monotonic_ns() : 0,
	};

	if (kind == PUNT_HOST
		    ? slow_within_rate(slow, &limits->host, HOST_RATE_PPS, &slow->packet.src)
		    : slow_within_rate(slow, &limits->doubtful, DOUBTFUL_RATE_PPS,
				       &slow->packet.src))
		slow_punt(slow, &punt);
	else
		slow_drop(slow, DROP_SLOW_PATH_FULL);
}

/* Pass a message to the main thread, and the frame to the TAP or else to the pool. */
static void punt_message(const struct slow_packet *slow, const struct punt *message,
			 unsigned int tap)
{
	bool noted = punt_put(&slow->slowpath->punts, message);

	if (tap != NO_PORT)
		punt_frame(slow, PUNT_HOST, tap);
	else if (noted)
		slow_consume(slow);
	else
		slow_drop(slow, DROP_SLOW_PATH_FULL);
}

/* --- Each of these handlers returns false, and leaves the frame alone, if it is not its kind ---
 */

static bool asks_for(const struct discovery *message, const struct port *port)
{
	/*
	 * The kernel's interface under a virtual device has our MAC, and so our link-local address.
	 * Its duplicate address detection must get no answer.
	 */
	if (address_is_unspecified(&message->sender) &&
	    memcmp(&message->mac, &port->mac, MAC_SIZE) == 0)
		return false;
	return message->is_request && port_has_address(port, &message->asked);
}

static void answer_request(const struct slow_packet *slow, const struct punt *request)
{
	uint8_t frame[DISCOVERY_FRAME_SIZE_MAX];
	struct piece answer = {
		frame, discovery_write_answer(frame, slow_arrival_port(slow), &request->message)};
	struct rte_mbuf *mbuf = slow_build_frame(slow, &answer, 1);

	if (slowpath_is_live(slow->slowpath))
		punt_put(&slow->slowpath->punts, request);
	if (mbuf != NULL)
		worker_send(slow->worker, slow->exception->port, ABSENT, mbuf);
	slow_consume(slow);
}

/* Linux resolves its own neighbours, so the TAP gets what we do not answer. */
static bool handle_discovery(const struct slow_packet *slow, unsigned int tap)
{
	struct punt punt = {.kind = PUNT_DISCOVERY, .port = slow->exception->port};
	const struct discovery *message = &punt.message;

	if (slow->packet.frame == NULL || !discovery_parse(&slow->packet, &punt.message))
		return false;

	bool asks_us = asks_for(message, slow_arrival_port(slow));
	bool announces = !message->is_request || address_equal(&message->asked, &message->sender);

	if (!asks_us && !(announces && slowpath_is_live(slow->slowpath)))
		return false;
	if (!slow_within_rate(slow, &slow->slowpath->port_limits[punt.port].discovery,
			      DISCOVERY_RATE_PPS, &message->sender))
		slow_drop(slow, DROP_SLOW_PATH_FULL);
	else if (asks_us)
		answer_request(slow, &punt);
	else
		punt_message(slow, &punt, tap);
	return true;
}

static bool handle_mld_query(const struct slow_packet *slow, unsigned int tap)
{
	struct punt punt = {.kind = PUNT_MLD_QUERY, .port = slow->exception->port};

	if (!slowpath_is_live(slow->slowpath) || !mld_parse_query(&slow->packet, &punt.query))
		return false;
	if (slow_within_rate(slow, &slow->slowpath->port_limits[punt.port].discovery,
			     DISCOVERY_RATE_PPS, &slow->packet.src))
		punt_message(slow, &punt, tap);
	else
		slow_drop(slow, DROP_SLOW_PATH_FULL);
	return true;
}

/*
 * A packet that names one of our discriminators takes a ring that nothing else can fill. Any other
 * may be for a BFD daemon on the TAP.
 */
static bool handle_bfd(const struct slow_packet *slow, unsigned int tap)
{
	struct slowpath *slowpath = slow->slowpath;
	struct punt punt = {.kind = PUNT_BFD, .port = slow->exception->port};

	if ((slowpath->bfd.ports >> punt.port & 1) == 0 || !bfd_link_is_addressed(&slow->packet))
		return false;

	bool is_valid = bfd_link_parse(&slow->packet, &punt.bfd);

	if (is_valid && punt.bfd.your_discriminator == 0)
		punt_frame(slow, PUNT_DOUBTFUL, tap);
	else if (is_valid && punt.bfd.your_discriminator >> 16 == slowpath->bfd.peers.tag)
		punt_message(slow, &punt, NO_PORT);
	else if (tap != NO_PORT)
		punt_frame(slow, PUNT_HOST, tap);
	else
		slow_drop(slow, DROP_BFD_DISCARDED);
	return true;
}

static bool gets_echo_reply(const struct port_table *ports, unsigned int owner,
			    const struct parsed_packet *packet)
{
	return icmp_is_echo_request(packet) && address_is_unicast(&packet->src) &&
	       !ports_have_broadcast(ports, owner, &packet->src);
}

static bool handle_echo_request(const struct slow_packet *slow, unsigned int owner)
{
	const struct parsed_packet *request = &slow->packet;
	struct rate_limit *limit = &slow->slowpath->port_limits[slow->exception->port].echo;
	uint8_t head[ICMP_ECHO_HEAD_SIZE_MAX];

	if (!gets_echo_reply(slow->snapshot->ports, owner, request))
		return false;
	if (!slow_within_rate(slow, limit, ECHO_RATE_PPS, &request->src)) {
		slow_drop(slow, DROP_SLOW_PATH_FULL);
		return true;
	}
	slow_send_reply(slow, (struct piece){head, icmp_write_echo_reply(head, request)},
			(struct piece){request->payload + ICMP_HEADER_SIZE,
				       request->payload_size - ICMP_HEADER_SIZE});
	slow_consume(slow);
	return true;
}

static bool handle_probe_answer(const struct slow_packet *slow, unsigned int tap)
{
	struct echo_answer answer;

	if (!slowpath_is_live(slow->slowpath) ||
	    !echo_parse_answer(&slow->packet, slow->slowpath->probes.identifier, &answer))
		return false;
	punt_frame(slow, PUNT_DOUBTFUL, tap);
	return true;
}

/* RFC 1122 sections 3.2.2.1 and 4.1.3.4, RFC 8200 section 4. This is how a traceroute to us ends.
 */
static void report_unwanted(const struct slow_packet *slow)
{
	const struct parsed_packet *packet = &slow->packet;

	if (packet->is_later_fragment || packet->protocol == icmp_protocol(packet->family) ||
	    packet->protocol == IPPROTO_NONE)
		return;
	if (packet->protocol != IPPROTO_UDP)
		slow_send_error(slow, CAUSE_NO_PROTOCOL, 0);
	else if (packet->is_fragment || packet_is_valid_udp(packet))
		slow_send_error(slow, CAUSE_NO_LISTENER, 0);
}

void slow_handle_local(const struct slow_packet *slow)
{
	unsigned int owner = find_owner(slow->snapshot->ports, slow->home_port, &slow->packet);
	unsigned int tap = find_tap(slow, owner);

	if (handle_discovery(slow, tap) || handle_mld_query(slow, tap))
		return;
	if (owner != NO_PORT && (handle_bfd(slow, tap) || handle_echo_request(slow, owner) ||
				 handle_probe_answer(slow, tap)))
		return;
	if (tap != NO_PORT) {
		punt_frame(slow, PUNT_HOST, tap);
		return;
	}
	if (owner != NO_PORT)
		report_unwanted(slow);
	slow_drop(slow, slow->exception->reason);
}

const char *slowpath_answer_to(const struct snapshot *snapshot, unsigned int port, unsigned int vrf,
			       const uint8_t *frame, size_t size)
{
	const struct port_table *ports = snapshot->ports;
	struct parsed_packet packet;
	struct discovery message;

	if (size < port_link_size(&ports->ports[port]))
		return NULL;
	packet_parse(&packet, frame, size, port_link_size(&ports->ports[port]));
	if (discovery_parse(&packet, &message) && asks_for(&message, &ports->ports[port]))
		return message.asked.family == IP_V4 ? "ARP reply" : "neighbor advertisement";

	unsigned int owner =
		find_owner(ports, ports_find_home(ports, port, vrf, &packet.dst), &packet);

	return owner != NO_PORT && gets_echo_reply(ports, owner, &packet) ? "echo reply" : NULL;
}
