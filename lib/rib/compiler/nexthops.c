/* The cells that follow the state of next hops: adjacencies, and sets of next hops. */
#include <string.h>

#include "rib/compiler/internal.h"

static void read_topic(void *compiler, unsigned int topic, struct key key)
{
	cell_read_topic(&((struct compiler *)compiler)->graph, topic, key);
}

static void replace_adjacency(struct compiler *compiler, uint32_t id,
			      const struct adjacency *adjacency)
{
	struct cow_vector **vector = &compiler->next->adjacencies;

	if (*vector != NULL && id < (*vector)->size)
		txn_retire(compiler_txn(compiler), (*vector)->items[id]);
	cow_vector_set(&compiler->graph.writer, vector, id, adjacency);
}

static void set_up(struct compiler *compiler, struct cell *cell, bool up)
{
	if (cell->up == up)
		return;
	TXN_SET(compiler_txn(compiler), cell->up, up);
	cell_queue_readers(&compiler->graph, cell);
}

/* --- Adjacencies --- */

static void adjacency_fill(struct adjacency *adjacency, const struct compiler *compiler,
			   const struct view *view, const struct nexthop_config *nexthop)
{
	const struct mac_address *mac = view_nexthop_mac(view, nexthop);
	unsigned int index = port_index(compiler, nexthop->port);
	const struct port *port = &compiler->next->ports->ports[index];

	view_find(view, TABLE_PORTS, KEY_OF_NAME(nexthop->port));
	adjacency->header_size = port_write_link_header(port, adjacency->header, ETHERTYPE_MPLS);
	if (mac != NULL)
		memcpy(adjacency->header, mac->bytes, MAC_SIZE);
	adjacency->port = index;
	adjacency->mtu = port->mtu;
	adjacency->flow_id_border = port->flow_id_border;
	adjacency->address = nexthop->address;
	adjacency->learns_mac = nexthop->has_address && !nexthop->has_mac;
	adjacency->has_bfd = nexthop->bfd.enabled;
	if (mac == NULL)
		adjacency->state =
			nexthop->has_address ? ADJACENCY_UNRESOLVED : ADJACENCY_CONNECTED;
	else if (!port->flow_id_border && !port->pcp_from_tc)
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
	bool up = nexthop != NULL && view_nexthop_is_up(&view, cell->key);

	/* A next hop that this change deletes is still read by cells that are about to go. */
	if (adjacency != NULL && nexthop != NULL)
		adjacency_fill(adjacency, compiler, &view, nexthop);
	if (adjacency != NULL && !up)
		adjacency->faults = FAULT_DISABLED;
	replace_adjacency(compiler, cell->id, adjacency);
	set_up(compiler, cell, up);
	cell_build_end(&compiler->graph, cell, build);
}

/* A new cell is built at once, since its reader needs to know whether it is up. */
static const struct cell *adjacency_read(struct compiler *compiler, const char *name)
{
	struct cell *cell = cell_find(&compiler->graph, CELL_ADJACENCY, KEY_OF_NAME(name));

	if (cell == NULL) {
		cell = cell_create(&compiler->graph, CELL_ADJACENCY, KEY_OF_NAME(name));
		if (cell == NULL)
			return NULL;
		cell->id = pool_take(&compiler->adjacency_ids, compiler_txn(compiler));
		if (cell->id == NO_ADJACENCY)
			return NULL;
		/* The id may have belonged to a next hop that had faults when it went. */
		liveness_set(&compiler->liveness, cell->id, FAULT_ALL, false);
		adjacency_build(compiler, cell);
	}
	cell_read(&compiler->graph, cell);
	return cell;
}

void adjacency_release(struct compiler *compiler, struct cell *cell)
{
	replace_adjacency(compiler, cell->id, NULL);
	pool_retire(&compiler->adjacency_ids, compiler_txn(compiler), cell->id);
}

void adjacencies_start(struct compiler *compiler)
{
	struct adjacency *none = txn_alloc(compiler_txn(compiler), sizeof(*none));

	if (none != NULL)
		none->faults = FAULT_DISABLED;
	replace_adjacency(compiler, NO_ADJACENCY, none);
	compiler->next->liveness = compiler->liveness;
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

/* --- Sets of next hops. A set's key is its names, each ended by a NUL. --- */

const struct cell *nexthop_set_read(struct compiler *compiler, const struct path_choice *choices,
				    size_t count)
{
	char names[GROUP_MEMBERS_MAX * LIVE_NAME_SIZE];
	char *end = names;

	for (size_t i = 0; i < count; i++)
		end = stpcpy(end, choices[i].via) + 1;

	const struct key key = {names, end - names};
	struct cell *cell = cell_find(&compiler->graph, CELL_NEXTHOP_SET, key);

	if (cell == NULL) {
		cell = cell_create(&compiler->graph, CELL_NEXTHOP_SET, key);
		if (cell == NULL)
			return NULL;
		nexthop_set_build(compiler, cell);
	}
	cell_read(&compiler->graph, cell);
	return cell;
}

void nexthop_set_build(void *context, struct cell *cell)
{
	struct compiler *compiler = context;
	struct build build = cell_build_begin(&compiler->graph);
	const char *end = cell->key + cell->node.key_size;
	bool any_up = false;

	for (const char *name = cell->key; name < end; name += strlen(name) + 1) {
		const struct cell *adjacency = adjacency_read(compiler, name);

		any_up |= adjacency != NULL && adjacency->up;
	}
	set_up(compiler, cell, any_up);
	cell_build_end(&compiler->graph, cell, build);
}
