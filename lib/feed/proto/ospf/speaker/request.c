/* Link state requests: sections 10.7 and 10.9. One packet of them is outstanding at a time. */
#include "feed/proto/ospf/speaker/instance.h"

#define REQUEST_SIZE 12

/* An LSA that the neighbour has described, and that this router lacks. */
struct request {
	struct map_node node;
	struct lsa_header header;
	bool asked;
	TAILQ_ENTRY(request) of_neighbor;
};

static struct request *find(const struct ospf_neighbor *neighbor, const struct flood_key *key)
{
	return MAP_ENTRY(map_find(&neighbor->exchange.requests_by_key, key, sizeof(*key)),
			 struct request, node);
}

static void send_requests(struct ospf_neighbor *neighbor)
{
	struct exchange *exchange = &neighbor->exchange;
	size_t room = packet_room(neighbor->interface);
	struct buffer body = {0};
	struct request *request;

	TAILQ_FOREACH (request, &exchange->requests, of_neighbor) {
		if (body.size + REQUEST_SIZE > room)
			break;
		buffer_append_be(&body, request->header.type, 4);
		buffer_append_be(&body, request->header.id, 4);
		buffer_append_be(&body, request->header.router, 4);
		request->asked = true;
	}
	packet_send_to(neighbor, OSPF_REQUEST, &body);
	buffer_free(&body);
	timer_start(&neighbor->interface->ospf->timers, &exchange->request_timer,
		    neighbor->retransmissions.retransmit_ms);
}

static void on_request_timer(struct timer *timer)
{
	send_requests(CONTAINER_OF(timer, struct ospf_neighbor, exchange.request_timer));
}

void request_init(struct ospf_neighbor *neighbor)
{
	TAILQ_INIT(&neighbor->exchange.requests);
	neighbor->exchange.request_timer.expired = on_request_timer;
}

void request_add(struct ospf_neighbor *neighbor, const struct lsa_header *header)
{
	struct request *request = find(neighbor, &header->flood.key);

	if (request != NULL) {
		request->header = *header;
	} else if ((request = memory_get(1, sizeof(*request))) != NULL) {
		request->header = *header;
		map_node_init(&request->node, &request->header.flood.key,
			      sizeof(header->flood.key));
		map_insert(&neighbor->exchange.requests_by_key, &request->node);
		TAILQ_INSERT_TAIL(&neighbor->exchange.requests, request, of_neighbor);
	}
}

void request_clear(struct ospf_neighbor *neighbor)
{
	struct exchange *exchange = &neighbor->exchange;

	MAP_FOREACH (node, &exchange->requests_by_key)
		free(MAP_ENTRY(node, struct request, node));
	map_free(&exchange->requests_by_key);
	exchange->requests_by_key = (struct map){0};
	TAILQ_INIT(&exchange->requests);
	timer_stop(&exchange->request_timer);
}

const struct lsa_header *request_find(const struct ospf_neighbor *neighbor,
				      const struct flood_key *key)
{
	const struct request *request = find(neighbor, key);

	return request != NULL ? &request->header : NULL;
}

void request_remove(struct ospf_neighbor *neighbor, const struct flood_key *key)
{
	struct request *request = find(neighbor, key);

	if (request == NULL)
		return;
	map_remove(&neighbor->exchange.requests_by_key, &request->node);
	TAILQ_REMOVE(&neighbor->exchange.requests, request, of_neighbor);
	free(request);
	request_continue(neighbor);
}

void request_continue(struct ospf_neighbor *neighbor)
{
	const struct request *first = TAILQ_FIRST(&neighbor->exchange.requests);

	if (first == NULL) {
		request_clear(neighbor);
		if (neighbor->state == NEIGHBOR_LOADING)
			neighbor_set_state(neighbor, NEIGHBOR_FULL, NULL);
	} else if (!first->asked) {
		send_requests(neighbor);
	}
}

void request_receive(struct ospf_packet *packet)
{
	while (cursor_has_more(&packet->body)) {
		uint32_t type = cursor_u32(&packet->body);
		uint32_t id = cursor_u32(&packet->body);
		struct flood_key key = lsa_key(type, id, cursor_u32(&packet->body));
		const struct ospf_scope *scope = scope_for(packet->interface, type);
		struct flood_entry *entry = scope != NULL ? flood_find(&scope->store, &key) : NULL;

		if (cursor_failed(&packet->body))
			return;
		if (entry == NULL) {
			neighbor_set_state(packet->neighbor, NEIGHBOR_EXSTART,
					   "it asked for an LSA that is not in the database");
			return;
		}
		queue_add(&packet->neighbor->replies, entry);
		/* The neighbour would discard a new instance that followed this one too closely. */
		origin_hold(entry);
	}
}
