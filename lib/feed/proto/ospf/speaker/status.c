/* What the rest of the feed asks of the speaker: its next hops, its progress and its tables. */
#include "feed/proto/ospf/speaker/instance.h"

#include "net/headers.h"

/* A neighbour lists a new adjacency after its MinLSInterval of 5 s, plus one retransmission. */
#define LINK_BACK_WAIT_MS 11000

static const struct ospf *instance_of(const struct protocol *protocol)
{
	return CONTAINER_OF(protocol, const struct ospf, protocol);
}

/* The LSA that should list this router: a neighbour's router-LSA, or the DR's network-LSA. */
static struct flood_key key_of_link_back(const struct ospf_neighbor *neighbor)
{
	bool is_v2 = neighbor->interface->ospf->igp == IGP_OSPFV2;

	if (interface_is_lan(neighbor->interface))
		return is_v2 ? lsa_key(V2_NETWORK_LSA, neighbor_lan_id(neighbor),
				       neighbor->router_id)
			     : lsa_key(V3_NETWORK_LSA, neighbor->interface_id, neighbor->router_id);
	return is_v2 ? lsa_key(V2_ROUTER_LSA, neighbor->router_id, neighbor->router_id)
		     : lsa_key(V3_ROUTER_LSA, 0, neighbor->router_id);
}

/* No route leads through a neighbour until it advertises the adjacency too (section 16.1). */
static bool links_back(const struct ospf_neighbor *neighbor)
{
	const struct ospf_interface *interface = neighbor->interface;
	struct flood_key key = key_of_link_back(neighbor);
	const struct flood_entry *entry = flood_find(&interface->area->scope.store, &key);

	if (interface_is_lan(interface) && neighbor != interface_designated(interface))
		return true;
	/* In all four kinds of LSA a router ID is an aligned word. */
	for (size_t at = LSA_HEADER_SIZE; entry != NULL && !entry->purged && at + 4 <= entry->size;
	     at += 4)
		if (load_be32(entry->bytes + at) == interface->ospf->router_id)
			return true;
	return false;
}

static bool neighbor_is_settled(const struct ospf_neighbor *neighbor, int64_t now_ms)
{
	switch (neighbor->state) {
	case NEIGHBOR_FULL:
		return links_back(neighbor) || now_ms > neighbor->since_ms + LINK_BACK_WAIT_MS;
	case NEIGHBOR_TWO_WAY:
		return true;
	case NEIGHBOR_EXCHANGE:
	case NEIGHBOR_LOADING:
		return false;
	default:
		/* It may be stuck for good, as with an MTU mismatch. */
		return now_ms > neighbor->heard_at_ms +
					2 * INT64_C(1000) * neighbor->interface->config->dead_s;
	}
}

static bool interface_is_settled(const struct ospf_interface *interface, int64_t now_ms)
{
	bool has_heard_all =
		interface->state == INTERFACE_PASSIVE ||
		(!interface_is_lan(interface) && !TAILQ_EMPTY(&interface->neighbors)) ||
		now_ms > interface->up_since_ms + (interface->config->hello_s + 1) * INT64_C(1000);

	NEIGHBOR_FOREACH (neighbor, interface)
		if (interface->state == INTERFACE_WAITING || !neighbor_is_settled(neighbor, now_ms))
			return false;
	return has_heard_all;
}

static bool has_changes_to_originate(const struct ospf *ospf)
{
	AREA_FOREACH (area, ospf)
		if (origin_is_pending(&area->scope.store))
			return true;
	return origin_is_pending(&ospf->as_scope.store) ||
	       (timer_is_running(&ospf->advertise_timer) &&
		ospf->advertise_timer.due_ms <= ospf->timers.now_ms);
}

bool status_is_synchronized(const struct protocol *protocol, int64_t now_ms)
{
	const struct ospf *ospf = instance_of(protocol);

	INTERFACE_FOREACH (interface, ospf)
		if (!interface_is_settled(interface, now_ms))
			return false;
	return !has_changes_to_originate(ospf);
}

bool status_is_flooding(const struct protocol *protocol)
{
	const struct ospf *ospf = instance_of(protocol);
	bool has_adjacency = false;

	INTERFACE_FOREACH (interface, ospf) {
		NEIGHBOR_FOREACH (neighbor, interface) {
			if (neighbor->retransmissions.count > 0)
				return true;
			has_adjacency |= neighbor->state == NEIGHBOR_FULL;
		}
	}
	return has_adjacency && has_changes_to_originate(ospf);
}

/* The LAN's pseudonode, as the router-LSA names it. */
static struct node_id lan_of(const struct ospf_interface *interface)
{
	const struct ospf *ospf = interface->ospf;
	const struct ospf_neighbor *designated = interface_designated(interface);
	struct node_id router =
		ospf_node_id(ospf, designated != NULL ? designated->router_id : ospf->router_id);
	uint32_t interface_id = designated != NULL ? designated->interface_id : interface->id;

	if (!interface_is_lan(interface))
		return (struct node_id){0};
	return node_id_of_network(&router,
				  ospf->igp == IGP_OSPFV2 ? interface->designated : interface_id);
}

void status_list_neighbors(const struct protocol *protocol, struct speaker_neighbors *list)
{
	const struct ospf *ospf = instance_of(protocol);

	INTERFACE_FOREACH (interface, ospf) {
		NEIGHBOR_FOREACH (neighbor, interface) {
			struct speaker_neighbor listed = {
				.id = ospf_node_id(ospf, neighbor->router_id),
				.lan = lan_of(interface),
				.port = interface->port,
				.mac = neighbor->mac,
				.bfd = interface->config->bfd.enabled ? &interface->config->bfd
								      : NULL,
			};

			listed.addresses[ospf->family] = neighbor->address;
			if (neighbor_is_next_hop(neighbor))
				VECTOR_PUSH(list->all, listed);
		}
	}
}

static const char *role_of(const struct ospf_neighbor *neighbor)
{
	uint32_t id = neighbor_lan_id(neighbor);

	if (id == neighbor->interface->designated)
		return "dr";
	return id == neighbor->interface->backup ? "bdr" : "other";
}

static void write_neighbor(const struct ospf_neighbor *neighbor, struct json_writer *w)
{
	static const char *const states[] = {"down",	 "init",    "two-way", "exstart",
					     "exchange", "loading", "full"};
	const struct ospf_interface *interface = neighbor->interface;
	char address[IP_TEXT_SIZE];

	json_begin_object(w, NULL);
	json_write_string(w, "protocol", interface->ospf->protocol.class->name);
	json_write_string(w, "port", interface->port->name);
	json_write_string(w, "neighbor", DOTTED(neighbor->router_id));
	json_write_string(w, "state", states[neighbor->state]);
	json_write_string(w, "area", DOTTED(interface->area->config.id));
	json_write_string(w, "address", ip_address_format(&neighbor->address, address));
	if (interface_is_lan(interface))
		json_write_string(w, "role", role_of(neighbor));
	if (neighbor->problem != NULL)
		json_write_string(w, "problem", neighbor->problem);
	json_write_int(w, "since_ms", neighbor->since_ms);
	json_end_object(w);
}

static void write_scope(const struct ospf_scope *scope, struct json_writer *w)
{
	const struct ospf *ospf = scope->ospf;

	FLOOD_FOREACH (entry, &scope->store) {
		struct lsa_header header = lsa_header_of(entry, ospf->igp);

		json_begin_object(w, NULL);
		json_write_string(w, "protocol", ospf->protocol.class->name);
		json_write_string(w, "area",
				  scope->area != NULL ? DOTTED(scope->area->config.id) : NULL);
		if (scope->interface != NULL)
			json_write_string(w, "port", scope->interface->port->name);
		json_write_string(w, "type", lsa_type_name(ospf->igp, &header));
		json_write_uint(w, "ls_type", header.type);
		json_write_string(w, "id", DOTTED(header.id));
		json_write_string(w, "origin", DOTTED(header.router));
		json_write_uint(w, "sequence", lsa_flip_sequence(entry->sequence));
		json_write_uint(w, "checksum", entry->checksum);
		json_write_uint(w, "size", entry->size);
		json_write_bool(w, "own", header.router == ospf->router_id);
		json_write_int(w, "expires_ms", entry->expires_ms);
		json_end_object(w);
	}
}

void status_write(const struct protocol *protocol, enum status_table table,
		  struct json_writer *rows)
{
	const struct ospf *ospf = instance_of(protocol);

	if (table == STATUS_ADJACENCIES) {
		INTERFACE_FOREACH (interface, ospf)
			NEIGHBOR_FOREACH (neighbor, interface)
				write_neighbor(neighbor, rows);
	} else if (table == STATUS_DATABASE) {
		AREA_FOREACH (area, ospf)
			write_scope(&area->scope, rows);
		INTERFACE_FOREACH (interface, ospf)
			write_scope(&interface->scope, rows);
		write_scope(&ospf->as_scope, rows);
	}
}
