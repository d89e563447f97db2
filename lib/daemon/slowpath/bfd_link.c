#include "daemon/slowpath/bfd_link.h"

#include <bsd/stdlib.h>
#include <netinet/ip.h>
#include <sys/param.h>

#include "base/log.h"
#include "daemon/slowpath/internal.h"

#define US_PER_MS 1000
#define DATAGRAM_SIZE (UDP_HEADER_SIZE + BFD_PACKET_SIZE)
#define SOURCE_PORT_COUNT (UINT16_MAX + 1 - BFD_SOURCE_PORT_MIN)

static struct slowpath *slowpath_of(struct bfd_peers *peers)
{
	return CONTAINER_OF(peers, struct slowpath, bfd.peers);
}

/* --- Packets --- */

bool bfd_link_is_addressed(const struct parsed_packet *packet)
{
	return packet->ip != NULL && packet->stack_size == 0 && packet->protocol == IPPROTO_UDP &&
	       !packet->is_fragment && packet->payload_size >= UDP_HEADER_SIZE &&
	       load_be16(packet->payload + UDP_DST_PORT_AT) == BFD_UDP_PORT;
}

bool bfd_link_parse(const struct parsed_packet *packet, struct bfd_packet *control)
{
	/* RFC 5881 section 5: only a neighbour's packet can still have the highest TTL. */
	return packet->ttl == OWN_TTL && packet_is_valid_udp(packet) &&
	       bfd_packet_read(control, packet->payload + UDP_HEADER_SIZE,
			       load_be16(packet->payload + UDP_LENGTH_AT) - UDP_HEADER_SIZE);
}

static const struct mac_address *mac_of(const struct slowpath *slowpath,
					const struct bfd_peer *peer)
{
	const struct neighbor *neighbor =
		neighbors_find(slowpath, peer->key.port, &peer->key.address);

	if (peer->has_mac)
		return &peer->mac;
	return neighbor != NULL && neighbor->resolved ? &neighbor->mac : NULL;
}

/* RFC 5881 section 4. */
static void write_datagram(uint8_t out[DATAGRAM_SIZE], const struct ip_fields *ip,
			   const struct bfd_packet *control)
{
	uint32_t sum = checksum_pseudo_header(ip->src, ip->dst, IPPROTO_UDP, DATAGRAM_SIZE);

	store_be16(out, BFD_SOURCE_PORT_MIN + control->my_discriminator % SOURCE_PORT_COUNT);
	store_be16(out + UDP_DST_PORT_AT, BFD_UDP_PORT);
	store_be16(out + UDP_LENGTH_AT, DATAGRAM_SIZE);
	store_be16(out + UDP_CHECKSUM_AT, 0);
	bfd_packet_write(control, out + UDP_HEADER_SIZE);

	uint16_t checksum = checksum_finish(checksum_add(sum, out, DATAGRAM_SIZE));

	/* Zero would say that there is no checksum. */
	store_be16(out + UDP_CHECKSUM_AT, checksum != 0 ? checksum : UINT16_MAX);
}

static bool send_control(struct bfd_peers *peers, const struct bfd_peer *peer,
			 const struct bfd_packet *control)
{
	struct slowpath *slowpath = slowpath_of(peers);
	const struct port_table *ports = router_snapshot(slowpath->router)->ports;
	const struct mac_address *mac = mac_of(slowpath, peer);
	uint8_t frame[LINK_HEADER_MAX + IPV6_HEADER_SIZE + DATAGRAM_SIZE];
	struct ip_address source;
	const struct ip_fields ip = {
		.src = &source,
		.dst = &peer->key.address,
		.protocol = IPPROTO_UDP,
		.traffic_class = IPTOS_PREC_INTERNETCONTROL,
		.ttl = OWN_TTL,
	};

	if (mac == NULL || !ports_source_for(ports, peer->key.port, ip.dst, &source))
		return false;

	size_t link_size = write_link_header(frame, &ports->ports[peer->key.port], mac->bytes,
					     ethertype_of_family(source.family), PRIORITY_CONTROL);
	uint8_t *datagram = write_ip_header(frame + link_size, &ip, DATAGRAM_SIZE);

	write_datagram(datagram, &ip, control);
	return slowpath_send_control(slowpath, peer->key.port, frame,
				     datagram + DATAGRAM_SIZE - frame);
}

/* --- Changes of state --- */

static void log_change(const struct slowpath *slowpath, const struct bfd_peer *peer)
{
	static struct log_limit limit;
	const char *port = router_port(slowpath->router, peer->key.port)->name;
	char address[IP_TEXT_SIZE];

	if (!log_limit_allows(&limit))
		return;
	ip_address_format(&peer->key.address, address);
	if (peer->session.state == BFD_UP)
		log_info("port %s: BFD to %s is up", port, address);
	else if (peer->session.remote.state == BFD_ADMIN_DOWN)
		log_info("port %s: BFD to %s was turned off by the neighbour", port, address);
	else if (peer->verdict == BFD_UNCONFIRMED)
		log_warning("port %s: BFD to %s does not come up, so other next hops are preferred",
			    port, address);
	else
		log_warning("port %s: BFD to %s is down: %s", port, address,
			    bfd_diagnostic_name(peer->session.diagnostic));
}

static void on_changed(struct bfd_peers *peers, const struct bfd_peer *peer, bool was_up)
{
	struct slowpath *slowpath = slowpath_of(peers);

	slowpath->adjacencies_are_stale = true;
	log_change(slowpath, peer);
	if (was_up != (peer->session.state == BFD_UP) && slowpath->bfd_observer != NULL)
		slowpath->bfd_observer->changed(slowpath->bfd_observer, peer);
	live_note_bfd(slowpath, &peer->key);
}

static uint64_t read_missed(struct bfd_peers *peers, unsigned int port)
{
	struct slowpath *slowpath = slowpath_of(peers);
	struct device_drops drops;

	device_read_drops(router_device(slowpath->router, slowpath_port(slowpath, port)->device),
			  &drops);
	return drops.rx_missed + drops.rx_no_buffer;
}

/* --- The clock --- */

static void run_by(struct slowpath *slowpath, uint64_t due_ns)
{
	struct loop_timer *timer = &slowpath->bfd.timer;
	uint64_t now_ns = monotonic_ns();

	if (due_ns != UINT64_MAX && (!timer->armed || due_ns < timer->deadline_ns))
		loop_timer_start(slowpath->loop, timer,
				 due_ns > now_ns ? howmany(due_ns - now_ns, NS_PER_MS) : 0);
}

static void on_timer(struct loop_timer *timer)
{
	struct slowpath *slowpath = CONTAINER_OF(timer, struct slowpath, bfd.timer);

	/* A packet that a worker has received came in time, however late this thread is. */
	bfd_link_take_punts(slowpath);
	run_by(slowpath, bfd_peers_run(&slowpath->bfd.peers, monotonic_ns()));
	slowpath_publish(slowpath);
}

/* --- The interface --- */

bool bfd_link_receive(struct slowpath *slowpath, const struct bfd_peer_key *from,
		      const struct bfd_packet *control)
{
	const struct bfd_peer *peer =
		bfd_peers_receive(&slowpath->bfd.peers, from, control, monotonic_ns());

	if (peer != NULL)
		run_by(slowpath, bfd_session_next_ns(&peer->session));
	return peer != NULL;
}

void bfd_link_take_punts(struct slowpath *slowpath)
{
	struct punt punt;

	for (size_t i = 0; i < PUNTS_MAX && punt_take(&slowpath->punts, PUNT_BFD, &punt, 1) == 1;
	     i++)
		bfd_link_receive(slowpath, &(struct bfd_peer_key){.port = punt.port}, &punt.bfd);
}

/* Any other source is a program, such as the feed, which watches its neighbours itself. */
static bool is_static(const struct slowpath *slowpath, const char *nexthop)
{
	const char *source = model_source_of(router_model(slowpath->router), TABLE_NEXTHOPS,
					     KEY_OF_NAME(nexthop));

	return source != NULL && strcmp(source, SOURCE_STATIC) == 0;
}

void bfd_link_follow_nexthop(struct slowpath *slowpath, const char *name, unsigned int port,
			     const struct nexthop_config *nexthop)
{
	struct bfd_peers *peers = &slowpath->bfd.peers;
	const struct bfd_client *old = bfd_peers_find_client(peers, name);
	bool wanted = nexthop != NULL && nexthop->bfd.enabled && slowpath_is_live(slowpath);

	if (old == NULL && !wanted)
		return;
	if (old != NULL)
		live_note_bfd(slowpath, &old->peer->key);
	if (wanted) {
		const struct bfd_request request = {
			.key = {port, nexthop->address},
			.interval_us = nexthop->bfd.interval_ms * US_PER_MS,
			.multiplier = nexthop->bfd.multiplier,
			.mac = nexthop->has_mac ? &nexthop->mac : NULL,
			.relies_on_bfd = nexthop->has_mac && is_static(slowpath, name),
		};
		int status = bfd_peers_set_client(peers, name, &request, monotonic_ns());

		if (status < 0)
			log_error("the next hop %s gets no BFD session: %s", name,
				  strerror(-status));
		slowpath->bfd.ports |= UINT64_C(1) << port;
	} else {
		bfd_peers_remove_client(peers, name, monotonic_ns());
	}
	run_by(slowpath, 0);
}

enum bfd_verdict bfd_link_verdict(const struct bfd_link *link, unsigned int port,
				  const struct ip_address *address)
{
	const struct bfd_peer *peer =
		bfd_peers_find(&link->peers, &(struct bfd_peer_key){port, *address});

	return peer != NULL ? peer->verdict : BFD_USABLE;
}

void bfd_link_init(struct bfd_link *link)
{
	static const struct bfd_hooks hooks = {send_control, on_changed, read_missed};

	link->peers.hooks = &hooks;
	link->peers.tag = 1 + arc4random_uniform(UINT16_MAX);
	link->timer.expired = on_timer;
}

void bfd_link_free(struct bfd_link *link)
{
	loop_timer_stop(&link->timer);
	bfd_peers_free(&link->peers);
}

const struct bfd_peers *slowpath_bfd_peers(const struct slowpath *slowpath)
{
	return &slowpath->bfd.peers;
}

void slowpath_observe_bfd(struct slowpath *slowpath, struct bfd_observer *observer)
{
	slowpath->bfd_observer = observer;
}
