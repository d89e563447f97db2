/* The `show` commands for the routing protocols, which elsr-feed runs and reports to the daemon. */
#include <inttypes.h>

#include "cli/commands.h"
#include "cli/listing.h"

#define ROUTING_OPTIONS                                                               \
	OPTIONS({"protocol", OPTION_TEXT, "NAME", "Only isis, ospfv2, ospfv3 or bgp", \
		 .param = "protocol"},                                                \
		{"after", OPTION_TEXT, "N", .help = "Skip the first N entries"}, LIMIT_OPTION)

static void write_key(struct json_writer *params, const char *operand)
{
	json_write_string(params, "key", operand);
}

static void add_scope(struct grid *grid, struct json_span row)
{
	if (field_is_set(row, "level"))
		grid_add(grid, "level %s", FIELD_TEXT(row, "level"));
	else
		grid_add(grid, "%s", FIELD_TEXT(row, "area"));
}

static void add_uptime(struct grid *grid, struct json_span row)
{
	uint64_t seconds = field_uint(row, "uptime_s");

	if (field_is_set(row, "uptime_s"))
		grid_add(grid, "%" PRIu64 ":%02" PRIu64 ":%02" PRIu64, seconds / 3600,
			 seconds / 60 % 60, seconds % 60);
	else
		grid_add(grid, "-");
}

/* As "full", "full/dr" on an OSPF LAN, or "exstart (MTU mismatch)". */
static void add_state(struct grid *grid, struct json_span row)
{
	if (field_is_set(row, "problem"))
		grid_add(grid, "%s (%s)", FIELD_TEXT(row, "state"), FIELD_TEXT(row, "problem"));
	else if (field_is_set(row, "role"))
		grid_add(grid, "%s/%s", FIELD_TEXT(row, "state"), FIELD_TEXT(row, "role"));
	else
		grid_add(grid, "%s", FIELD_TEXT(row, "state"));
}

static void add_adjacency(struct grid *grid, struct json_span row)
{
	grid_add_fields(grid, row);
	add_scope(grid, row);
	grid_add_fields(grid, row);
	add_state(grid, row);
	grid_add_fields(grid, row);
	add_uptime(grid, row);
}

const struct command command_show_adjacencies = {
	.name = "show adjacencies",
	.operands = "[ROUTER|PORT]",
	.summary = "Show IS-IS and OSPF neighbours",
	.options = ROUTING_OPTIONS,
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "adjacencies.list",
			.member = "adjacencies",
			.columns = COLUMNS({"PROTOCOL", "protocol"}, {"PORT", "port"},
					   {.title = "SCOPE"}, {"NEIGHBOR", "neighbor"},
					   {"NAME", "name"}, {.title = "STATE"},
					   {"ADDRESS", "address"}, {.title = ">FOR"}),
			.number_keys = true,
			.add_row = add_adjacency,
			.write_operand = write_key,
		},
};

static void add_hexadecimal(struct grid *grid, struct json_span row, const char *key, int digits)
{
	grid_add(grid, "0x%0*" PRIx64, digits, field_uint(row, key));
}

static void add_advert(struct grid *grid, struct json_span row)
{
	grid_add_fields(grid, row);
	add_scope(grid, row);
	grid_add_fields(grid, row);
	add_hexadecimal(grid, row, "sequence", 8);
	add_hexadecimal(grid, row, "checksum", 4);
	grid_add_fields(grid, row);
}

const struct command command_show_database = {
	.name = "show database",
	.operands = "[ROUTER]",
	.summary = "Show the LSPs and LSAs that this router holds",
	.details = "LIFETIME is the seconds that are left; it is 0 for a purge.",
	.options = ROUTING_OPTIONS,
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "database.list",
			.member = "database",
			.columns = COLUMNS({"PROTOCOL", "protocol"}, {.title = "SCOPE"},
					   {"TYPE", "type"}, {"ID", "id"}, {"ORIGIN", "origin"},
					   {"NAME", "name"}, {.title = "SEQUENCE"},
					   {.title = "CHECKSUM"}, {">SIZE", "size"},
					   {">LIFETIME", "lifetime_s"}, {"OWN", "own"}),
			.number_keys = true,
			.add_row = add_advert,
			.write_operand = write_key,
		},
};

static void add_capabilities(struct grid *grid, struct json_span row)
{
	struct buffer places = {0};

	grid_add_fields(grid, row);
	listing_add_srgb(grid, row);
	FIELD_FOREACH (place, row, "learnt_from")
		buffer_printf(&places, "%s%s", places.size > 0 ? ", " : "", VALUE_TEXT(place));
	grid_add(grid, "%s", places.size > 0 ? places.data : "-");
	buffer_free(&places);
}

const struct command command_show_capabilities = {
	.name = "show capabilities",
	.operands = "[ROUTER]",
	.summary = "Show what each router advertises, and where that was learnt",
	.details =
		"A dash means that it is not advertised. 'show nodes' gives the values in force,\n"
		"which other sources may override.",
	.options = ROUTING_OPTIONS,
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "capabilities.list",
			.member = "capabilities",
			.columns = COLUMNS({"NODE", "name"}, {"PROTOCOL", "protocol"}, {"ID", "id"},
					   {"ELC", "elc"}, {">ERLD", "erld"}, {">MSD", "msd"},
					   {"FLC", "flc"}, {">FRLD", "frld"}, {.title = "SRGB"},
					   {.title = "LEARNT FROM"}),
			.number_keys = true,
			.add_row = add_capabilities,
			.write_operand = write_key,
		},
};

static void add_peer(struct grid *grid, struct json_span row)
{
	grid_add_fields(grid, row);
	add_uptime(grid, row);
	grid_add_fields(grid, row);
}

const struct command command_show_peers = {
	.name = "show peers",
	.operands = "[ADDRESS]",
	.summary = "Show BGP peers",
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "peers.list",
			.member = "peers",
			.columns = COLUMNS({"PEER", "peer"}, {">AS", "as"}, {"STATE", "state"},
					   {">ROUTES", "routes"}, {">STALE", "stale_routes"},
					   {.title = ">FOR"}, {"LAST-ERROR", "last_error"}),
			.number_keys = true,
			.add_row = add_peer,
			.write_operand = write_key,
		},
};
