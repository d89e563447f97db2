/* The rows that IS-IS adds to `elsrctl show adjacencies` and `show database`. */
#include "feed/proto/isis/speaker/instance.h"

static void write_adjacency(const struct isis_adjacency *adjacency, unsigned int level,
			    struct json_writer *w)
{
	static const char *const states[] = {[ADJACENCY_UP] = "up",
					     [ADJACENCY_INITIALIZING] = "initializing",
					     [ADJACENCY_DOWN] = "down"};
	const struct circuit *circuit = adjacency->circuit;
	const struct node_id *lan_id = &circuit->flooders[level - 1].lan_id;
	const struct ip_address *addresses = adjacency->traits.addresses;
	const struct ip_address *address =
		&addresses[address_is_set(&addresses[IP_V4]) ? IP_V4 : IP_V6];
	char text[IP_TEXT_SIZE];

	json_begin_object(w, NULL);
	json_write_string(w, "protocol", "isis");
	json_write_string(w, "port", circuit->port->name);
	json_write_uint(w, "level", level);
	json_write_string(w, "neighbor", node_id_format(&adjacency->id, text));
	json_write_string(w, "state", states[adjacency->state]);
	json_write_string(w, "address",
			  address_is_set(address) ? ip_address_format(address, text) : NULL);
	json_write_string(w, "lan_id", lan_id->size != 0 ? node_id_format(lan_id, text) : NULL);
	json_write_int(w, "since_ms", adjacency->since_ms);
	json_end_object(w);
}

static void write_lsp(const struct level *level, const struct flood_entry *entry,
		      struct json_writer *w)
{
	struct node_id origin = {.igp = IGP_ISIS, .size = ISIS_SYSTEM_ID_SIZE};
	char text[NODE_ID_TEXT_SIZE];

	memcpy(origin.bytes, entry->key.bytes, ISIS_SYSTEM_ID_SIZE);
	json_begin_object(w, NULL);
	json_write_string(w, "protocol", "isis");
	json_write_uint(w, "level", level->number);
	json_write_string(w, "type",
			  entry->key.bytes[ISIS_SYSTEM_ID_SIZE] != 0 ? "pseudonode" : "router");
	json_write_string(w, "id", isis_format_lsp_id(&entry->key, text));
	json_write_string(w, "origin", node_id_format(&origin, text));
	json_write_uint(w, "sequence", entry->sequence);
	json_write_uint(w, "checksum", entry->checksum);
	json_write_uint(w, "size", entry->size);
	json_write_bool(w, "own", isis_is_own_lsp(level->isis, &entry->key));
	json_write_bool(w, "purged", entry->purged);
	json_write_bool(w, "overloaded", entry->bytes[LSP_HEADER_SIZE - 1] & LSP_OVERLOADED);
	json_write_int(w, "expires_ms", entry->expires_ms);
	json_end_object(w);
}

static void write_adjacencies(const struct circuit *circuit, struct json_writer *rows)
{
	VECTOR_FOREACH (adjacency, circuit->adjacencies)
		for (unsigned int level = 1; level <= LEVEL_COUNT; level++)
			if (levels_include((*adjacency)->levels, level))
				write_adjacency(*adjacency, level, rows);
}

void isis_write_status(const struct protocol *protocol, enum status_table table,
		       struct json_writer *rows)
{
	const struct isis *isis = CONTAINER_OF(protocol, struct isis, protocol);

	if (table == STATUS_ADJACENCIES)
		CIRCUIT_FOREACH (circuit, isis)
			write_adjacencies(circuit, rows);
	for (size_t i = 0; table == STATUS_DATABASE && i < LEVEL_COUNT; i++)
		FLOOD_FOREACH (entry, &isis->levels[i].store)
			write_lsp(&isis->levels[i], entry, rows);
}
