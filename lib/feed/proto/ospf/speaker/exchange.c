/*
 * Database descriptions: sections 10.6 and 10.8. The stores are ordered, so in place of a database
 * summary list a neighbour has the key that its next packet starts at. An LSA that arrives behind
 * that key is flooded to the neighbour anyway.
 */
#include "feed/proto/ospf/speaker/instance.h"

#define FLAG_MASTER 0x01
#define FLAG_MORE 0x02
#define FLAG_INITIAL 0x04
#define FLAGS_OF_THE_FIRST (FLAG_INITIAL | FLAG_MORE | FLAG_MASTER)

/* The scopes that an interface belongs to, by number from the narrowest; NULL after the last. */
static struct ospf_scope *scope_at(struct ospf_interface *interface, unsigned int number)
{
	struct ospf_scope *scopes[] = {&interface->scope, &interface->area->scope,
				       &interface->ospf->as_scope};

	return number < ARRAY_SIZE(scopes) && scope_reaches(scopes[number], interface)
		       ? scopes[number]
		       : NULL;
}

static void transmit(struct ospf_neighbor *neighbor)
{
	struct exchange *exchange = &neighbor->exchange;

	packet_send_to(neighbor, OSPF_DESCRIPTION, &exchange->sent);
	if (exchange->is_master)
		timer_start(&neighbor->interface->ospf->timers, &exchange->description_timer,
			    neighbor->retransmissions.retransmit_ms);
}

static void on_description_timer(struct timer *timer)
{
	transmit(CONTAINER_OF(timer, struct ospf_neighbor, exchange.description_timer));
}

static void send_description(struct ospf_neighbor *neighbor, uint8_t flags,
			     const struct buffer *headers)
{
	const struct ospf_interface *interface = neighbor->interface;
	struct buffer *body = &neighbor->exchange.sent;

	buffer_free(body);
	if (interface->ospf->igp == IGP_OSPFV2) {
		buffer_append_be(body, interface->port->config->mtu, 2);
		buffer_append_be(body, interface_options(interface) | OPTION_OPAQUE, 1);
		buffer_append_be(body, flags, 1);
	} else {
		buffer_append_be(body, interface_options(interface), 4);
		buffer_append_be(body, interface->port->config->mtu, 2);
		buffer_append_be(body, flags, 2);
	}
	buffer_append_be(body, neighbor->exchange.sequence, 4);
	if (headers->size > 0)
		buffer_append(body, headers->data, headers->size);
	neighbor->exchange.has_more = flags & FLAG_MORE;
	transmit(neighbor);
}

/* Returns whether there are more headers than fit. */
static bool collect_headers(struct ospf_neighbor *neighbor, struct buffer *headers)
{
	const size_t fixed_size_max = 12;
	struct exchange *exchange = &neighbor->exchange;
	size_t room = packet_room(neighbor->interface) - fixed_size_max;

	for (struct ospf_scope *scope;
	     (scope = scope_at(neighbor->interface, exchange->next_scope)) != NULL;
	     exchange->next_scope++) {
		for (struct flood_entry *entry = flood_seek(&scope->store, &exchange->next_key);
		     entry != NULL; entry = flood_next(entry)) {
			if (entry->purged || !flooding_suits(entry, neighbor))
				continue;
			if (headers->size + LSA_HEADER_SIZE > room) {
				exchange->next_key = entry->key;
				return true;
			}
			lsa_append(headers, entry, LSA_HEADER_SIZE, 0);
		}
		exchange->next_key = (struct flood_key){0};
	}
	return false;
}

static void send_next(struct ospf_neighbor *neighbor)
{
	struct buffer headers = {0};
	bool has_more = collect_headers(neighbor, &headers);

	if (headers.failed)
		memory_note_failure();
	send_description(neighbor,
			 (has_more ? FLAG_MORE : 0) |
				 (neighbor->exchange.is_master ? FLAG_MASTER : 0),
			 &headers);
	buffer_free(&headers);
}

void exchange_init(struct ospf_neighbor *neighbor)
{
	const struct ospf *ospf = neighbor->interface->ospf;

	neighbor->exchange.description_timer.expired = on_description_timer;
	neighbor->exchange.sequence = ospf->protocol.host->start_time_s + ospf->timers.now_ms;
}

void exchange_start(struct ospf_neighbor *neighbor)
{
	struct exchange *exchange = &neighbor->exchange;

	exchange->is_master = true;
	exchange->sequence++;
	exchange->next_scope = 0;
	exchange->next_key = (struct flood_key){0};
	send_description(neighbor, FLAGS_OF_THE_FIRST, &(struct buffer){0});
}

void exchange_stop(struct ospf_neighbor *neighbor)
{
	timer_stop(&neighbor->exchange.description_timer);
	buffer_free(&neighbor->exchange.sent);
}

/* The NegotiationDone event. LSAs at MaxAge are flooded to the neighbour, not described. */
static void begin_exchange(struct ospf_neighbor *neighbor, const struct description *description)
{
	struct ospf_scope *scope;

	neighbor->exchange.received = *description;
	timer_stop(&neighbor->exchange.description_timer);
	neighbor_set_state(neighbor, NEIGHBOR_EXCHANGE, NULL);
	for (unsigned int i = 0; (scope = scope_at(neighbor->interface, i)) != NULL; i++)
		FLOOD_FOREACH (entry, &scope->store)
			if (entry->purged && flooding_suits(entry, neighbor))
				queue_add(&neighbor->retransmissions, entry);
}

/* The router with the higher ID is the master. Returns whether this packet settles that. */
static bool negotiate(const struct ospf_packet *packet, const struct description *description)
{
	struct ospf_neighbor *neighbor = packet->neighbor;
	struct exchange *exchange = &neighbor->exchange;
	bool is_first = description->flags == FLAGS_OF_THE_FIRST && packet->body.left == 0;

	if (neighbor->router_id > packet->interface->ospf->router_id) {
		exchange->is_master = !is_first;
		return is_first;
	}
	/* The slave has only now become ready, and has probably ignored this router's first packet.
	 */
	if (is_first)
		transmit(neighbor);
	return !(description->flags & (FLAG_INITIAL | FLAG_MASTER)) &&
	       description->sequence == exchange->sequence;
}

static bool is_next_in_sequence(const struct exchange *exchange,
				const struct description *description)
{
	return (description->flags & (FLAG_INITIAL | FLAG_MASTER)) ==
		       (exchange->is_master ? 0 : FLAG_MASTER) &&
	       description->options == exchange->received.options &&
	       description->sequence == exchange->sequence + !exchange->is_master;
}

/* False for a header that the neighbour should not have sent. */
static bool request_missing(struct ospf_packet *packet)
{
	enum igp igp = packet->interface->ospf->igp;

	while (cursor_has_more(&packet->body)) {
		struct lsa_header theirs = lsa_read_header(&packet->body, igp);
		const struct ospf_scope *scope = scope_for(packet->interface, theirs.type);

		if (scope == NULL)
			return packet_reject(packet, "LSA type %#x does not belong in this area",
					     theirs.type);

		const struct flood_entry *entry = flood_find(&scope->store, &theirs.flood.key);
		struct lsa_header ours = entry != NULL ? lsa_header_of(entry, igp) : theirs;

		if (entry == NULL ? overflow_admits_request(packet->neighbor, scope, &theirs)
				  : lsa_compare(&theirs, &ours) > 0)
			request_add(packet->neighbor, &theirs);
	}
	return true;
}

static void accept_description(struct ospf_packet *packet, const struct description *description)
{
	struct ospf_neighbor *neighbor = packet->neighbor;
	struct exchange *exchange = &neighbor->exchange;
	bool they_have_more = description->flags & FLAG_MORE;

	if (!request_missing(packet)) {
		neighbor_set_state(neighbor, NEIGHBOR_EXSTART, NULL);
		return;
	}
	exchange->received = *description;
	exchange->sequence = description->sequence + exchange->is_master;

	/* A master is done when its last packet is answered, and a slave when it has answered. */
	bool is_done = !they_have_more && !exchange->has_more;

	if (!exchange->is_master || !is_done)
		send_next(neighbor);
	if (!exchange->is_master)
		is_done = !they_have_more && !exchange->has_more;
	if (is_done) {
		timer_stop(&exchange->description_timer);
		neighbor_set_state(neighbor, NEIGHBOR_LOADING, NULL);
	}
	request_continue(neighbor);
}

/* Returns the neighbour's MTU. */
static uint16_t read_fixed_fields(struct ospf_packet *packet, struct description *description)
{
	struct cursor *body = &packet->body;
	uint16_t mtu;

	if (packet->interface->ospf->igp == IGP_OSPFV2) {
		mtu = cursor_u16(body);
		description->options = cursor_u8(body);
		description->flags = cursor_u8(body) & FLAGS_OF_THE_FIRST;
	} else {
		description->options = cursor_u32(body) & 0xffffff;
		mtu = cursor_u16(body);
		description->flags = cursor_u16(body) & FLAGS_OF_THE_FIRST;
	}
	description->sequence = cursor_u32(body);
	if (body->left % LSA_HEADER_SIZE != 0)
		cursor_fail(body, "it ends within an LSA header");
	return mtu;
}

/* Only the router with the smaller MTU refuses, but the operator of either should be told. */
static bool check_mtu(const struct ospf_packet *packet, uint16_t theirs)
{
	struct protocol_host *host = packet->interface->ospf->protocol.host;
	uint16_t ours = packet->interface->port->config->mtu;

	if (theirs == ours || theirs == 0)
		return true;
	if (packet->neighbor->problem == NULL && packet->neighbor->state <= NEIGHBOR_EXSTART) {
		packet->neighbor->problem = "MTU mismatch";
		host->neighbor_changes++;
	}
	if (theirs > ours)
		return packet_reject(packet, "its MTU is %u, and this port's only %u", theirs,
				     ours);
	pdu_log_warning(&host->decoder->log, "its MTU is only %u, and this port's %u", theirs,
			ours);
	return true;
}

void exchange_receive(struct ospf_packet *packet)
{
	struct ospf_neighbor *neighbor = packet->neighbor;
	struct exchange *exchange = &neighbor->exchange;
	struct description description;
	uint16_t mtu = read_fixed_fields(packet, &description);

	if (cursor_failed(&packet->body) || !check_mtu(packet, mtu))
		return;
	if (neighbor->state == NEIGHBOR_INIT) {
		neighbor_set_state(neighbor, NEIGHBOR_TWO_WAY, NULL);
		neighbor_review_adjacency(neighbor);
	}
	if (neighbor->state == NEIGHBOR_EXSTART && negotiate(packet, &description)) {
		begin_exchange(neighbor, &description);
		accept_description(packet, &description);
	} else if (neighbor->state <= NEIGHBOR_EXSTART) {
		return;
	} else if (description.sequence == exchange->received.sequence &&
		   description.flags == exchange->received.flags &&
		   description.options == exchange->received.options) {
		/* A duplicate: the master has missed the slave's answer. */
		if (!exchange->is_master)
			transmit(neighbor);
	} else if (neighbor->state == NEIGHBOR_EXCHANGE &&
		   is_next_in_sequence(exchange, &description)) {
		accept_description(packet, &description);
	} else {
		neighbor_set_state(neighbor, NEIGHBOR_EXSTART,
				   "a database description came out of sequence");
	}
}
