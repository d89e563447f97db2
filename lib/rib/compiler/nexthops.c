/* The parts of a group that follow the state of next hops: adjacencies and selectors. */
#include <string.h>

#include "rib/compiler/internal.h"

static void read_topic(void *compiler, unsigned int topic, struct key key)
{
	cell_read_topic(&((struct compiler *)compiler)->graph, topic, key);
}

static void replace_item(struct compiler *compiler, struct cow_vector **vector, uint32_t id,
			 const void *item)
{
	if (*vector != NULL && id < (*vector)->size)
		txn_retire(compiler_txn(compiler), (*vector)->items[id]);
	cow_vector_set(&compiler->graph.writer, vector, id, item);
}

static void set_up(struct compiler *compiler, struct cell *cell, bool up)
{
	if (cell->up == up)
		return;
	TXN_SET(compiler_txn(compiler), cell->up, up);
	cell_queue_readers(&compiler->graph, cell);
}

/* A new cell is built at once, since its reader needs to know whether it is up. */
static const struct cell *read_or_build(struct compiler *compiler, enum cell_kind kind,
					struct key key, struct pool *ids, cell_action *build)
{
	struct cell *cell = cell_find(&compiler->graph, kind, key);

	if (cell == NULL) {
		cell = cell_create(&compiler->graph, kind, key);
		if (cell == NULL)
			return NULL;
		cell->id = pool_take(ids, compiler_txn(compiler));
		if (cell->id == 0)
			return NULL;
		build(compiler, cell);
	}
	cell_read(&compiler->graph, cell);
	return cell;
}

/* --- Adjacencies --- */

static uint8_t *put_be16(uint8_t *at, uint16_t value)
{
	at[0] = value >> 8;
	at[1] = value & 0xff;
	return at + 2;
}

static void write_link_header(struct adjacency *adjacency, const struct port *port,
			      const struct mac_address *neighbor)
{
	uint8_t *at = adjacency->header + MAC_SIZE;

	if (neighbor != NULL)
		memcpy(adjacency->header, neighbor->bytes, MAC_SIZE);
	at = mempcpy(at, port->mac.bytes, MAC_SIZE);
	for (unsigned int i = 0; i < port->vlan_count; i++) {
		at = put_be16(at, i + 1 < port->vlan_count ? ETHERTYPE_QINQ : ETHERTYPE_VLAN);
		at = put_be16(at, port->vlans[i]);
	}
	adjacency->header_size = put_be16(at, ETHERTYPE_MPLS) - adjacency->header;
}

static void adjacency_fill(struct adjacency *adjacency, const struct compiler *compiler,
			   const struct view *view, const struct nexthop_config *nexthop)
{
	const struct mac_address *mac = view_nexthop_mac(view, nexthop);
	unsigned int index = port_index(compiler, nexthop->port);
	const struct port *port = &compiler->next->ports->ports[index];

	view_find(view, TABLE_PORTS, KEY_OF_NAME(nexthop->port));
	write_link_header(adjacency, port, mac);
	adjacency->port = index;
	adjacency->mtu = port->mtu;
	adjacency->flow_id_border = port->flow_id_border;
	adjacency->address = nexthop->address;
	if (mac == NULL)
		adjacency->state =
			nexthop->has_address ? ADJACENCY_UNRESOLVED : ADJACENCY_CONNECTED;
	else if (!port->flow_id_border)
		adjacency->plain_frame_size = adjacency->header_size + port->mtu;
}

void adjacency_build(void *context, struct cell *cell)
{
	struct compiler *compiler = context;
	struct view view = {.model = compiler->model, .read = read_topic, .context = compiler};
	struct build build = cell_build_begin(&compiler->graph);
	struct adjacency *adjacency = txn_alloc(compiler_txn(compiler), sizeof(*adjacency));
	struct unresolved_neighbor stand_in;
	const struct nexthop_config *nexthop = view_find_nexthop(&view, cell->key, &stand_in);

	/* A next hop that this change deletes is still read by cells that are about to go. */
	if (adjacency != NULL && nexthop != NULL)
		adjacency_fill(adjacency, compiler, &view, nexthop);
	replace_item(compiler, &compiler->next->adjacencies, cell->id, adjacency);
	set_up(compiler, cell, nexthop != NULL && view_nexthop_is_up(&view, cell->key));
	cell_build_end(&compiler->graph, cell, build);
}

void adjacency_release(struct compiler *compiler, struct cell *cell)
{
	replace_item(compiler, &compiler->next->adjacencies, cell->id, NULL);
	pool_retire(&compiler->adjacency_ids, compiler_txn(compiler), cell->id);
}

const char *compiler_nexthop_name(const struct compiler *compiler, uint32_t adjacency)
{
	MAP_FOREACH (node, &compiler->graph.cells[CELL_ADJACENCY]) {
		const struct cell *cell = CONTAINER_OF(node, struct cell, node);

		if (cell->id == adjacency)
			return cell->key;
	}
	return NULL;
}

/* --- Selectors --- */

/* A selector's key is a run of these. A list, which is always up, has no next hop. */
struct packed_choice {
	uint64_t key;
	uint32_t weight;
	bool backup;
	char via[];
} __attribute__((packed));

const struct cell *selector_read(struct compiler *compiler, const struct path_choice *choices,
				 size_t count)
{
	char key[GROUP_MEMBERS_MAX * (sizeof(struct packed_choice) + LIVE_NAME_SIZE)];
	char *end = key;

	for (size_t i = 0; i < count; i++) {
		struct packed_choice *packed = (struct packed_choice *)end;

		*packed = (struct packed_choice){choices[i].key, choices[i].weight,
						 choices[i].backup};
		end = stpcpy(end + sizeof(*packed), choices[i].via) + 1;
	}
	return read_or_build(compiler, CELL_SELECTOR, (struct key){key, end - key},
			     &compiler->selector_ids, selector_build);
}

static bool choice_is_up(struct compiler *compiler, const char *via)
{
	if (via[0] == '\0')
		return true;

	const struct cell *adjacency = read_or_build(compiler, CELL_ADJACENCY, KEY_OF_NAME(via),
						     &compiler->adjacency_ids, adjacency_build);

	return adjacency != NULL && adjacency->up;
}

void selector_build(void *context, struct cell *cell)
{
	struct compiler *compiler = context;
	struct build build = cell_build_begin(&compiler->graph);
	/* The primary paths, then the backups: each with the other's weights at 0. */
	struct selector_member tiers[2][GROUP_MEMBERS_MAX];
	bool tier_up[2] = {false, false};
	size_t count = 0;

	for (const char *at = cell->key; at < cell->key + cell->node.key_size; count++) {
		const struct packed_choice *choice = (const struct packed_choice *)at;
		const char *via = at + sizeof(*choice);
		bool up = choice_is_up(compiler, via);

		tiers[choice->backup][count] =
			(struct selector_member){choice->key, up ? choice->weight : 0};
		tiers[!choice->backup][count] = (struct selector_member){0};
		tier_up[choice->backup] |= up;
		at = via + strlen(via) + 1;
	}
	replace_item(compiler, &compiler->next->selectors, cell->id,
		     txn_adopt(compiler_txn(compiler), selector_create(tiers[!tier_up[0]], count)));
	set_up(compiler, cell, tier_up[0] || tier_up[1]);
	cell_build_end(&compiler->graph, cell, build);
}

void selector_release(struct compiler *compiler, struct cell *cell)
{
	replace_item(compiler, &compiler->next->selectors, cell->id, NULL);
	pool_retire(&compiler->selector_ids, compiler_txn(compiler), cell->id);
}
