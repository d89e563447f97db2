/* Lists what is known of other routers: next hops, neighbours, nodes and their SIDs. */
#include "daemon/api/methods/lists.h"

#include <stdio.h>
#include <string.h>

#include "daemon/api/methods/page.h"
#include "rib/model/write_ranges.h"

static bool is_configured(const void *filter, struct key key, const void *entry)
{
	(void)filter;
	(void)entry;
	return *(const char *)key.bytes != '@';
}

static bool is_neighbor(const void *filter, struct key key, const void *entry)
{
	return !is_configured(filter, key, entry) &&
	       ((const struct nexthop_config *)entry)->has_mac;
}

static bool port_link_is_up(const struct model *model, const char *port)
{
	char name[LIVE_NAME_SIZE];

	live_link_name(port, name);

	const struct nexthop_config *link = model_find(model, TABLE_NEXTHOPS, KEY_OF_NAME(name));

	return link == NULL || link->up;
}

static int write_nexthop(struct call *call, struct key key, const void *entry)
{
	const struct nexthop_config *hop = entry;
	const struct view view = router_view(call->router);
	const struct mac_address *mac = view_nexthop_mac(&view, hop);
	const char *state = mac != NULL ? "up" : "unresolved";
	char text[IP_TEXT_SIZE];

	if (!hop->up)
		state = "down";
	else if (!port_link_is_up(view.model, hop->port))
		state = "link_down";
	else if (view_bfd_has_failed(&view, hop))
		state = "bfd_down";
	json_write_string(call->w, "name", key.bytes);
	json_write_string(call->w, "port", hop->port);
	json_write_string(call->w, "address",
			  hop->has_address ? ip_address_format(&hop->address, text) : NULL);
	json_write_string(call->w, "mac", mac != NULL ? mac_format(mac, text) : NULL);
	json_write_string(call->w, "state", state);
	return 0;
}

int method_nexthops_list(struct call *call)
{
	return page_write(call, &(struct listing){.table = TABLE_NEXTHOPS,
						  .matches = is_configured,
						  .write = write_nexthop});
}

static int write_neighbor(struct call *call, struct key key, const void *entry)
{
	const struct nexthop_config *hop = entry;
	const char *slash = strrchr(key.bytes, '/');
	char text[MAC_TEXT_SIZE];

	json_write_string(call->w, "port", hop->port);
	json_write_string(call->w, "address", slash != NULL ? slash + 1 : NULL);
	json_write_string(call->w, "mac", mac_format(&hop->mac, text));
	return 0;
}

int method_neighbors_list(struct call *call)
{
	return page_write(call, &(struct listing){.table = TABLE_NEXTHOPS,
						  .member = "neighbors",
						  .matches = is_neighbor,
						  .write = write_neighbor});
}

static void write_capability(struct json_writer *w, const char *key, int value)
{
	if (value == UNKNOWN)
		json_write_null(w, key);
	else
		json_write_bool(w, key, value != 0);
}

static int write_node(struct call *call, struct key key, const void *entry)
{
	const struct node_config *node = entry;
	struct json_writer *w = call->w;

	json_write_string(w, "name", key.bytes);
	write_capability(w, "elc", node->elc);
	json_write_int_or_null(w, "erld", node->erld != UNKNOWN, node->erld);
	json_write_int_or_null(w, "msd", node->msd != UNKNOWN, node->msd);
	write_capability(w, "flc", node->flc);
	json_write_int_or_null(w, "frld", node->frld != UNKNOWN, node->frld);
	write_label_ranges(w, "srgb", node->srgb, node->srgb_count);
	json_write_uint(w, "link_count", node->link_count);
	return 0;
}

int method_nodes_list(struct call *call)
{
	return page_write(call, &(struct listing){.table = TABLE_NODES, .write = write_node});
}

static void write_names(struct json_writer *w, const char *key, const struct name_list *list)
{
	if (!list->given) {
		json_write_null(w, key);
		return;
	}
	json_begin_array(w, key);
	for (size_t i = 0; i < list->count; i++)
		json_write_string(w, NULL, list->names[i]);
	json_end_array(w);
}

static int write_sid(struct call *call, struct key key, const void *entry)
{
	static const char *const type_names[] = {
		[SID_NODE] = "node", [SID_ADJACENCY] = "adjacency", [SID_BINDING] = "binding"};
	const struct sid_config *sid = entry;
	struct json_writer *w = call->w;

	json_write_string(w, "sid", key.bytes);
	json_write_string(w, "type", type_names[sid->type]);
	json_write_string(w, "node", sid->node);
	write_capability(w, "elc", sid->elc);
	write_capability(w, "flc", sid->flc);
	write_capability(w, "balance", sid->balance);
	write_names(w, "transit", &sid->transit);
	write_names(w, "neighbors", &sid->neighbors);
	return 0;
}

int method_sids_list(struct call *call)
{
	return page_write(call, &(struct listing){.table = TABLE_SIDS, .write = write_sid});
}
