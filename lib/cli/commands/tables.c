/* The `show` commands that list a table of the configuration: next hops, labels and so on. */
#include <inttypes.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/listing.h"

#define PATH_COLUMNS                                                                          \
	{.title = "VIA"}, {.title = ">WEIGHT"}, {.title = ">EXPECTED"}, {.title = ">ACTUAL"}, \
		{">PACKETS", "packets"}, {">BYTES", "bytes"},                                 \
	{                                                                                     \
		.title = "STACK"                                                              \
	}

#define PATH_DETAILS                                                                          \
	"EXPECTED is the share of flows that a path's weight gives it, ACTUAL its share of\n" \
	"the packets so far. With several lists, WEIGHT is the list's times the path's."

const struct command command_show_nexthops = {
	.name = "show nexthops",
	.operands = "[NEXTHOP]",
	.summary = "Show next hops and their state",
	.options = OPTIONS(PAGE_OPTIONS),
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "nexthops.list",
			.member = "nexthops",
			.columns = COLUMNS({"NEXTHOP", "name"}, {"STATE", "state"},
					   {"PORT", "port"}, {"ADDRESS", "address"}, {"MAC", "mac"},
					   {"SOURCE", "source"}, DESCRIPTION_COLUMN),
		},
};

const struct command command_show_neighbors = {
	.name = "show neighbors",
	.summary = "Show what ARP and neighbour discovery have learnt",
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "neighbors.list",
			.member = "neighbors",
			.columns =
				COLUMNS({"PORT", "port"}, {"ADDRESS", "address"}, {"MAC", "mac"}),
		},
};

static void add_node(struct grid *grid, struct json_span node)
{
	grid_add_fields(grid, node);
	listing_add_srgb(grid, node);
	grid_add_fields(grid, node);
}

const struct command command_show_nodes = {
	.name = "show nodes",
	.operands = "[NODE]",
	.summary = "Show what other routers can do",
	.details = "A dash means unknown, which is not the same as no or 0.",
	.options = OPTIONS(PAGE_OPTIONS),
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "nodes.list",
			.member = "nodes",
			.columns = COLUMNS({"NODE", "name"}, {"ELC", "elc"}, {">ERLD", "erld"},
					   {">MSD", "msd"}, {"FLC", "flc"}, {">FRLD", "frld"},
					   {.title = "SRGB"}, {">LINKS", "link_count"},
					   {"SOURCE", "source"}, DESCRIPTION_COLUMN),
			.add_row = add_node,
		},
};

const struct command command_show_sids = {
	.name = "show sids",
	.operands = "[SID]",
	.summary = "Show what each segment means for placement",
	.details =
		"SID is a key of the table: LABEL, NODE/LABEL or index:N. A dash means that the\n"
		"entry does not say, so that its node or its type decides.",
	.options = OPTIONS(PAGE_OPTIONS),
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "sids.list",
			.member = "sids",
			.columns = COLUMNS({"SID", "sid"}, {"TYPE", "type"}, {"NODE", "node"},
					   {"ELC", "elc"}, {"FLC", "flc"}, {"BALANCE", "balance"},
					   {"TRANSIT", "transit"}, {"NEIGHBORS", "neighbors"},
					   {"SOURCE", "source"}, DESCRIPTION_COLUMN),
		},
};

static const char *path_remark(struct json_span path)
{
	if (!field_is_true(path, "up"))
		return " (down)";
	if (field_is_true(path, "silent"))
		return " (silent)";
	return field_is_true(path, "backup") ? " (backup)" : "";
}

/* The stack has a placeholder for a service label, since routes with different ones share it. */
static void add_stack(struct grid *grid, struct json_span entry, struct json_span path)
{
	struct buffer text = {0};

	FIELD_FOREACH (label, path, "stack") {
		bool is_known = strcmp(VALUE_TEXT(label), "service") == 0 &&
				field_is_set(entry, "service_label");

		buffer_printf(&text, "%s%s", text.size > 0 ? " " : "",
			      VALUE_TEXT(is_known ? field(entry, "service_label") : label));
	}
	grid_add(grid, "%s", text.size > 0 ? text.data : "-");
	buffer_free(&text);
}

/* The first path finishes the entry's own row, and each further one has a row to itself. */
static void add_paths(struct grid *grid, struct json_span entry)
{
	size_t first_column = grid->column;
	bool several_lists = false;
	double packets = 0;

	FIELD_FOREACH (path, entry, "paths") {
		packets += field_real(path, "packets");
		several_lists |= field_uint(path, "list") > 0;
	}
	FIELD_FOREACH (path, entry, "paths") {
		grid_skip_to(grid, first_column);
		grid_add(grid, "%s%s", FIELD_TEXT(path, "via"), path_remark(path));
		if (several_lists)
			grid_add(grid, "%" PRIu64 "x%" PRIu64, field_uint(path, "list_weight"),
				 field_uint(path, "weight"));
		else
			grid_add(grid, "%" PRIu64, field_uint(path, "weight"));
		grid_add_share(grid, field_real(path, "share"), 1);
		grid_add_share(grid, field_real(path, "packets"), packets);
		grid_add_fields(grid, path);
		add_stack(grid, entry, path);
	}
	grid_skip_to(grid, 0);
}

static void add_label(struct grid *grid, struct json_span label)
{
	grid_add_fields(grid, label);
	add_paths(grid, label);
}

const struct command command_show_labels = {
	.name = "show labels",
	.operands = "[LABEL]",
	.summary = "Show incoming labels, and the traffic of each path",
	.details =
		PATH_DETAILS "\nA label with a POLICY is its binding SID, and shares its counters.",
	.options = OPTIONS(PAGE_OPTIONS),
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "labels.list",
			.member = "labels",
			.columns = COLUMNS({">LABEL", "label"}, {"SOURCE", "source"},
					   {"ACTION", "action"}, {"POLICY", "policy"},
					   DESCRIPTION_COLUMN, PATH_COLUMNS),
			.number_keys = true,
			.add_row = add_label,
		},
};

static void add_policy(struct grid *grid, struct json_span policy)
{
	const char *state = field_equals(policy, "action", "forward") ? "down (fallback)" : "down";

	grid_add_fields(grid, policy);
	grid_add(grid, "%s", field_is_true(policy, "up") ? "up" : state);
	grid_add_fields(grid, policy);
	add_paths(grid, policy);
}

const struct command command_show_policies = {
	.name = "show policies",
	.operands = "[POLICY]",
	.summary = "Show policies, and the traffic of each path",
	.details = PATH_DETAILS
	"\n'explain' says why a policy is down, or who holds a BSID that is not BOUND.",
	.options = OPTIONS(PAGE_OPTIONS),
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "policies.list",
			.member = "policies",
			.columns =
				COLUMNS({"POLICY", "name"}, {.title = "STATE"}, {">COLOR", "color"},
					{"ENDPOINT", "endpoint"}, {">BSID", "bsid"},
					{"BOUND", "bsid_bound"}, DESCRIPTION_COLUMN, PATH_COLUMNS),
			.add_row = add_policy,
		},
};

static void add_route_fields(struct grid *grid, struct json_span route)
{
	if (field_is_set(route, "vrf"))
		grid_add(grid, "%s/%s", FIELD_TEXT(route, "vrf"), FIELD_TEXT(route, "prefix"));
	else
		grid_add(grid, "%s", FIELD_TEXT(route, "prefix"));
	grid_add_fields(grid, route);
}

static void add_route_with_paths(struct grid *grid, struct json_span route)
{
	add_route_fields(grid, route);
	add_paths(grid, route);
}

static void add_route(struct grid *grid, struct json_span route)
{
	add_route_fields(grid, route);
	/* In a long list, a policy's paths would be repeated for each of its routes. */
	if (field_is_set(route, "policy"))
		grid_skip_to(grid, 0);
	else
		add_paths(grid, route);
}

static void write_route_operand(struct json_writer *params, const char *operand)
{
	json_write_string(params, strpbrk(operand, "/ ") != NULL ? "within" : "address", operand);
}

const struct command command_show_routes = {
	.name = "show routes",
	.operands = "[PREFIX|ADDRESS]",
	.summary = "Show routes: all, those within a prefix, or the one for an address",
	.details = PATH_DETAILS
	"\nRoutes that steer alike share their counters, as do all the routes of a policy.\n"
	"A policy's paths are shown only when one route is asked for.",
	.options = OPTIONS({"policy", OPTION_TEXT, "POLICY", "Only the routes that name it",
			    .param = "policy"},
			   {"vrf", OPTION_TEXT, "VRF", "Look in this VRF", .param = "vrf"},
			   PAGE_OPTIONS),
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "routes.list",
			.member = "routes",
			.columns = COLUMNS({.title = "PREFIX"}, {"SOURCE", "source"},
					   {"ACTION", "action"}, {"POLICY", "policy"},
					   {">SERVICE", "service_label"}, DESCRIPTION_COLUMN,
					   PATH_COLUMNS),
			.add_row = add_route,
			.add_only_row = add_route_with_paths,
			.write_operand = write_route_operand,
		},
};

const struct command command_show_vrfs = {
	.name = "show vrfs",
	.operands = "[VRF]",
	.summary = "Show VRFs, and the prefixes that BGP announces for each",
	.options = OPTIONS({"after", OPTION_TEXT, "KEY", .help = "Start after this key"},
			   LIMIT_OPTION),
	.run = listing_run,
	.context =
		&(struct table_listing){
			.method = "vrfs.list",
			.member = "vrfs",
			.columns = COLUMNS({"VRF", "name"}, {"RD", "rd"}, {">LABEL", "label"},
					   {"IMPORT", "import"}, {"EXPORT", "export"},
					   {"PORTS", "ports"}, {"PREFIXES", "prefixes"},
					   DESCRIPTION_COLUMN),
		},
};
