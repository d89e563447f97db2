/* The flooding procedure: section 13. Steps are numbered as they are there. */
#include "feed/proto/ospf/speaker/instance.h"

#include "net/headers.h"

#define TRANSIT_DELAY_S 1
#define ACK_DELAY_MS 100
#define LSA_COUNT_SIZE 4

/*
 * Appendix B has 1 s. Many routers originate faster than that, and a discarded instance would
 * come again only after their retransmission interval.
 */
#define MIN_ARRIVAL_MS 50

/* One LSA of an update. */
struct arrival {
	struct ospf_neighbor *neighbor;
	struct ospf_scope *scope;
	struct lsa_header header;
	const uint8_t *bytes;
	struct buffer *direct_acks;
};

/* An LSA that is larger than the MTU goes alone, and IP fragments it. */
static struct buffer take_update(struct flood_queue *queue, const struct ospf_interface *interface)
{
	size_t room = packet_room(interface);
	struct buffer body = {0};
	uint32_t count = 0;

	buffer_append_be(&body, 0, LSA_COUNT_SIZE);
	for (const struct flood_entry *entry;
	     (entry = queue_peek(queue)) != NULL && (count == 0 || body.size + entry->size <= room);
	     count++) {
		lsa_append(&body, entry, entry->size, TRANSIT_DELAY_S);
		queue_sent(queue);
	}
	if (!body.failed)
		store_be32((uint8_t *)body.data, count);
	return body;
}

static void send_update_to(struct ospf_neighbor *neighbor, struct flood_queue *queue)
{
	struct buffer body = take_update(queue, neighbor->interface);

	packet_send_to(neighbor, OSPF_UPDATE, &body);
	buffer_free(&body);
}

static void send_retransmissions(struct flood_queue *queue)
{
	send_update_to(CONTAINER_OF(queue, struct ospf_neighbor, retransmissions), queue);
}

static void send_replies(struct flood_queue *queue)
{
	send_update_to(CONTAINER_OF(queue, struct ospf_neighbor, replies), queue);
}

static void send_multicast(struct flood_queue *queue)
{
	struct ospf_interface *interface = CONTAINER_OF(queue, struct ospf_interface, multicast);
	struct buffer body = take_update(queue, interface);

	packet_flood(interface, OSPF_UPDATE, &body);
	buffer_free(&body);
}

static void send_delayed_acks(struct timer *timer)
{
	struct ospf_interface *interface = CONTAINER_OF(timer, struct ospf_interface, ack_timer);

	timer_stop(timer);
	packet_flood(interface, OSPF_ACKNOWLEDGEMENT, &interface->delayed_acks);
	buffer_free(&interface->delayed_acks);
}

void flooding_init_interface(struct ospf_interface *interface)
{
	queue_init(&interface->multicast, &interface->ospf->timers, 0, send_multicast);
	interface->ack_timer.expired = send_delayed_acks;
}

void flooding_init_neighbor(struct ospf_neighbor *neighbor)
{
	struct ospf_interface *interface = neighbor->interface;

	queue_init(&neighbor->retransmissions, &interface->ospf->timers,
		   interface->config->retransmit_s * INT64_C(1000), send_retransmissions);
	queue_init(&neighbor->replies, &interface->ospf->timers, 0, send_replies);
}

bool flooding_suits(const struct flood_entry *entry, const struct ospf_neighbor *neighbor)
{
	return neighbor->interface->ospf->igp == IGP_OSPFV3 ||
	       load_be16(entry->key.bytes) < V2_LINK_OPAQUE_LSA ||
	       (neighbor->exchange.received.options & OPTION_OPAQUE);
}

/* Section 13.3, step 1. An LSA that the neighbour has described may also answer a request. */
static bool needs(struct ospf_neighbor *neighbor, const struct flood_entry *entry,
		  const struct lsa_header *header)
{
	if (neighbor->state < NEIGHBOR_EXCHANGE)
		return false;

	const struct lsa_header *described = request_find(neighbor, &entry->key);
	int order = described != NULL ? lsa_compare(header, described) : 1;

	if (described != NULL && order >= 0)
		request_remove(neighbor, &entry->key);
	return order > 0 && flooding_suits(entry, neighbor);
}

static bool is_designated_or_backup(const struct ospf_neighbor *neighbor)
{
	uint32_t id = neighbor_lan_id(neighbor);

	return id == neighbor->interface->designated || id == neighbor->interface->backup;
}

/* Returns whether the LSA is sent on this interface. */
static bool flood_on(struct ospf_interface *interface, struct flood_entry *entry,
		     const struct lsa_header *header, const struct ospf_neighbor *sender)
{
	bool is_lan = interface_is_lan(interface);
	bool is_needed = false;

	NEIGHBOR_FOREACH (neighbor, interface) {
		if (!needs(neighbor, entry, header) || neighbor == sender)
			continue;
		if (is_lan)
			queue_await(&neighbor->retransmissions, entry);
		else
			queue_add(&neighbor->retransmissions, entry);
		is_needed = true;
	}
	/* Steps 3 and 4: all have heard it already, or it is for the DR to pass on. */
	if (sender != NULL && sender->interface == interface &&
	    (is_designated_or_backup(sender) || interface->state == INTERFACE_BACKUP))
		return false;
	if (is_needed && is_lan)
		queue_add(&interface->multicast, entry);
	return is_needed;
}

bool flooding_send(struct flood_entry *entry, const struct ospf_neighbor *sender)
{
	const struct ospf_scope *scope = scope_of_entry(entry);
	struct lsa_header header = lsa_header_of(entry, scope->ospf->igp);
	bool goes_back = false;

	INTERFACE_FOREACH (interface, scope->ospf)
		if (scope_reaches(scope, interface) && flood_on(interface, entry, &header, sender))
			goes_back |= sender != NULL && sender->interface == interface;
	return goes_back;
}

/* Section 13.5: a BDR acknowledges only what comes from the DR. */
static void acknowledge_later(const struct arrival *arrival)
{
	struct ospf_interface *interface = arrival->neighbor->interface;

	if (interface->state == INTERFACE_BACKUP &&
	    arrival->neighbor != interface_designated(interface))
		return;
	if (interface->delayed_acks.size + LSA_HEADER_SIZE > packet_room(interface))
		send_delayed_acks(&interface->ack_timer);
	buffer_append(&interface->delayed_acks, arrival->bytes, LSA_HEADER_SIZE);
	timer_hasten(&interface->ospf->timers, &interface->ack_timer, ACK_DELAY_MS);
}

static void acknowledge_now(const struct arrival *arrival)
{
	buffer_append(arrival->direct_acks, arrival->bytes, LSA_HEADER_SIZE);
}

/* Section 13.4: a network-LSA for an address of this router is its own, under any router ID. */
static bool is_own(const struct ospf *ospf, const struct lsa_header *header)
{
	if (ospf->igp == IGP_OSPFV2 && header->type == V2_NETWORK_LSA)
		INTERFACE_FOREACH (interface, ospf)
			if (interface_is_lan(interface) &&
			    interface_lan_id(interface) == header->id)
				return true;
	return header->router == ospf->router_id;
}

/* RFC 7684 section 5 and RFC 8362 section 5. Other LSAs are flooded whatever their bodies hold. */
static bool is_dropped_if_malformed(const struct ospf *ospf, const struct lsa_header *header)
{
	uint8_t opaque_type = header->id >> 24;

	if (ospf->igp == IGP_OSPFV3)
		return (header->type & 0x9ff0) == V3_EXTENDED;
	return header->type >= V2_LINK_OPAQUE_LSA &&
	       (opaque_type == V2_EXTENDED_PREFIX || opaque_type == V2_EXTENDED_LINK);
}

static struct flood_entry *install(const struct arrival *arrival)
{
	struct ospf_scope *scope = arrival->scope;
	struct ospf *ospf = scope->ospf;
	const struct lsa_header *header = &arrival->header;
	struct stored_lsa lsa = {ospf->igp, arrival->neighbor->interface->area->config.id,
				 arrival->bytes, header->size};
	struct flood_entry *entry = NULL;
	struct advert advert = {0};

	if (header->age_s == LSA_MAX_AGE_S ||
	    ospf_decode_stored(ospf->protocol.host->decoder, &lsa, &advert) ||
	    !is_dropped_if_malformed(ospf, header)) {
		ospf->decoded = &advert;
		entry = flood_install(&scope->store, &header->flood, arrival->bytes, header->size);
		ospf->decoded = NULL;
	}
	advert_clear(&advert);
	return entry;
}

/* Step 5. */
static void take_newer(const struct arrival *arrival, const struct flood_entry *old)
{
	struct ospf *ospf = arrival->scope->ospf;
	const struct flood_key *key = &arrival->header.flood.key;
	bool was_requested = request_find(arrival->neighbor, key) != NULL;

	if (old != NULL && !old->originated && !old->requested && !was_requested &&
	    ospf->timers.now_ms < old->installed_ms + MIN_ARRIVAL_MS)
		return;
	if (!overflow_admits(arrival->scope, &arrival->header, old)) {
		request_remove(arrival->neighbor, key);
		acknowledge_now(arrival);
		return;
	}

	struct flood_entry *entry = install(arrival);

	if (entry == NULL) {
		request_remove(arrival->neighbor, key);
		return;
	}
	entry->requested = was_requested;
	if (!flooding_send(entry, arrival->neighbor))
		acknowledge_later(arrival);
	if (is_own(ospf, &arrival->header) && origin_reclaim(entry))
		pdu_log_warning(
			&ospf->protocol.host->decoder->log,
			"another router keeps originating this router's LSAs: the router ID %s is probably used twice",
			DOTTED(ospf->router_id));
}

/*
 * Step 4 discards the flush of an LSA that this router does not have. It is kept for a moment here,
 * without being flooded: if it has overtaken that LSA, the LSA would otherwise stay for an hour.
 */
static void take_needless_flush(const struct arrival *arrival)
{
	if (overflow_admits(arrival->scope, &arrival->header, NULL))
		install(arrival);
	acknowledge_now(arrival);
}

/* Step 7. The LSA itself is as good as an acknowledgement, if one was expected. */
static void take_duplicate(const struct arrival *arrival, struct flood_entry *entry)
{
	const struct ospf_interface *interface = arrival->neighbor->interface;

	if (!queue_remove(&arrival->neighbor->retransmissions, entry))
		acknowledge_now(arrival);
	/* On a point-to-point link, this router's copy may not have left the queue yet. */
	else if (interface->state == INTERFACE_BACKUP || !interface_is_lan(interface))
		acknowledge_later(arrival);
}

/* Step 8. While sequence numbers wrap, the sender has to wait for the flush to end. */
static void return_newer(const struct arrival *arrival, struct flood_entry *entry)
{
	int64_t now_ms = arrival->scope->ospf->timers.now_ms;

	if ((entry->purged && entry->sequence == UINT32_MAX) ||
	    entry->returned_ms + MIN_ARRIVAL_MS > now_ms)
		return;
	entry->returned_ms = now_ms;
	/*
	 * Step 8 sends it once. But a flush could be forgotten before the sender repeats the old
	 * instance, and the two would then chase each other round the network for an hour.
	 */
	queue_add(entry->purged ? &arrival->neighbor->retransmissions : &arrival->neighbor->replies,
		  entry);
}

static void take_lsa(const struct arrival *arrival)
{
	const struct ospf *ospf = arrival->scope->ospf;
	const struct lsa_header *header = &arrival->header;
	struct flood_entry *entry = flood_find(&arrival->scope->store, &header->flood.key);
	struct lsa_header stored = entry != NULL ? lsa_header_of(entry, ospf->igp) : *header;
	int order = entry != NULL ? lsa_compare(header, &stored) : 1;

	if (entry == NULL && header->age_s == LSA_MAX_AGE_S && ospf->exchanging == 0)
		take_needless_flush(arrival);
	else if (order > 0)
		take_newer(arrival, entry);
	else if (request_find(arrival->neighbor, &header->flood.key) != NULL)
		neighbor_set_state(arrival->neighbor, NEIGHBOR_EXSTART, NULL); /* step 6 */
	else if (order == 0)
		take_duplicate(arrival, entry);
	else
		return_newer(arrival, entry);
}

/* Steps 1 to 3. A fault in the LSA costs only that LSA. */
static bool is_acceptable(const struct arrival *arrival, const struct ospf_packet *packet)
{
	const struct lsa_header *header = &arrival->header;

	if (header->flood.checksum == 0 ||
	    !checksum_fletcher_is_valid(arrival->bytes + LSA_AGE_SIZE,
					header->size - LSA_AGE_SIZE)) {
		pdu_log_malformed(&packet->interface->ospf->protocol.host->decoder->log,
				  "LSA %s of %s is skipped: its checksum is wrong",
				  DOTTED(header->id), DOTTED(header->router));
		return false;
	}
	if (arrival->scope == NULL)
		return packet_reject(packet, "LSA type %#x does not belong in this area",
				     header->type);
	if (header->flood.sequence == 0)
		return packet_reject(packet, "an LSA has the reserved sequence number 0x80000000");
	return true;
}

static void send_direct_acks(const struct ospf_neighbor *neighbor, struct buffer *acks)
{
	if (acks->size > 0)
		packet_send_to(neighbor, OSPF_ACKNOWLEDGEMENT, acks);
	buffer_free(acks);
}

void flooding_receive_update(struct ospf_packet *packet)
{
	struct ospf_neighbor *neighbor = packet->neighbor;
	struct cursor *body = &packet->body;
	struct buffer acks = {0};

	for (uint32_t count = cursor_u32(body); count > 0 && neighbor->state >= NEIGHBOR_EXCHANGE;
	     count--) {
		struct arrival arrival = {
			.neighbor = neighbor, .bytes = body->at, .direct_acks = &acks};

		arrival.header = lsa_read_header(body, packet->interface->ospf->igp);
		if (arrival.header.size < LSA_HEADER_SIZE)
			cursor_fail(body, "an LSA's length, %u, is less than its header",
				    arrival.header.size);
		cursor_skip(body, arrival.header.size - LSA_HEADER_SIZE);
		if (cursor_failed(body))
			break;
		arrival.scope = scope_for(packet->interface, arrival.header.type);
		if (is_acceptable(&arrival, packet))
			take_lsa(&arrival);
		if (acks.size + LSA_HEADER_SIZE > packet_room(packet->interface))
			send_direct_acks(neighbor, &acks);
	}
	send_direct_acks(neighbor, &acks);
}

/* Section 13.7. */
void flooding_receive_acks(struct ospf_packet *packet)
{
	enum igp igp = packet->interface->ospf->igp;

	while (cursor_has_more(&packet->body)) {
		struct lsa_header header = lsa_read_header(&packet->body, igp);
		const struct ospf_scope *scope = scope_for(packet->interface, header.type);
		struct flood_entry *entry =
			scope != NULL ? flood_find(&scope->store, &header.flood.key) : NULL;

		if (entry == NULL || cursor_failed(&packet->body))
			continue;

		struct lsa_header stored = lsa_header_of(entry, igp);

		if (lsa_compare(&header, &stored) == 0)
			queue_remove(&packet->neighbor->retransmissions, entry);
	}
}
