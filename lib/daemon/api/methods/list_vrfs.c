/* Lists the VRFs, each with the prefixes that BGP announces for it. */
#include <stdlib.h>
#include <string.h>

#include "daemon/api/methods/lists.h"
#include "daemon/api/methods/page.h"
#include "net/link_local.h"
#include "rib/model/route_key.h"
#include "rib/plan/route_traits.h"

struct local_prefix {
	const char *vrf;
	struct ip_prefix prefix;
};

/* The prefixes and ports of all VRFs, so that their tables are searched only once for a page. */
struct vrf_contents {
	VECTOR(struct local_prefix) prefixes; /* by VRF and then by prefix */
	struct {
		const char *name;
		const char *vrf;
	} ports[PORT_MAX]; /* by name */
	size_t port_count;
	struct view view;
	bool failed;
};

static void add_prefix(struct vrf_contents *all, const char *vrf, struct ip_prefix prefix)
{
	all->failed |= !VECTOR_APPEND(all->prefixes, ((struct local_prefix){vrf, prefix}));
}

static void add_port(void *context, struct key name, const void *entry)
{
	struct vrf_contents *all = context;
	const struct port_config *port = entry;
	char link_name[LIVE_NAME_SIZE];
	const struct nexthop_config *link =
		model_find(all->view.model, TABLE_NEXTHOPS,
			   KEY_OF_NAME(live_link_name(name.bytes, link_name)));

	if (port->vrf == NULL)
		return;
	all->ports[all->port_count].name = name.bytes;
	all->ports[all->port_count++].vrf = port->vrf;
	if (!port->enabled || (link != NULL && !link->up))
		return;
	for (const struct ip_prefix *own = port->addresses;
	     own < port->addresses + port->address_count; own++)
		if (!ip_address_is_link_local(&own->address))
			add_prefix(all, port->vrf, ip_prefix_of(&own->address, own->length));
}

/* A route that drops is announced, since that is how an aggregate is made. */
static void add_static(void *context, struct key key, const void *entry)
{
	struct vrf_contents *all = context;
	struct plan plan;

	if (route_key_vrf(key) == NULL)
		return;
	all->failed |= plan_route(&all->view, key, entry, &plan) < 0;
	if (plan.verdict == PLAN_FORWARD || plan.verdict == PLAN_DROP)
		add_prefix(all, route_key_vrf(key), *(const struct ip_prefix *)key.bytes);
	plan_free(&plan);
}

static int by_vrf_then_prefix(const void *left, const void *right)
{
	const struct local_prefix *a = left;
	const struct local_prefix *b = right;

	return strcmp(a->vrf, b->vrf) ?: memcmp(&a->prefix, &b->prefix, sizeof(a->prefix));
}

static size_t first_of_vrf(const struct vrf_contents *all, const char *vrf)
{
	size_t low = 0;
	size_t high = all->prefixes.count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (strcmp(all->prefixes.items[middle].vrf, vrf) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static void write_prefixes(struct json_writer *w, const struct vrf_contents *all, const char *vrf)
{
	char text[IP_TEXT_SIZE];

	json_begin_array(w, "prefixes");
	for (size_t i = first_of_vrf(all, vrf);
	     i < all->prefixes.count && strcmp(all->prefixes.items[i].vrf, vrf) == 0; i++)
		if (i == 0 ||
		    by_vrf_then_prefix(&all->prefixes.items[i - 1], &all->prefixes.items[i]) != 0)
			json_write_string(w, NULL,
					  ip_prefix_format(&all->prefixes.items[i].prefix, text));
	json_end_array(w);
}

static void write_route_targets(struct json_writer *w, const char *key,
				const struct vpn_id_list *targets)
{
	char text[VPN_ID_TEXT_SIZE];

	json_begin_array(w, key);
	for (size_t i = 0; i < targets->count; i++)
		json_write_string(w, NULL, vpn_id_format(&targets->ids[i], text));
	json_end_array(w);
}

static void write_ports(struct json_writer *w, const struct vrf_contents *all, const char *vrf)
{
	json_begin_array(w, "ports");
	for (size_t i = 0; i < all->port_count; i++)
		if (strcmp(all->ports[i].vrf, vrf) == 0)
			json_write_string(w, NULL, all->ports[i].name);
	json_end_array(w);
}

static int write_vrf(struct call *call, const void *context, struct key key, const void *entry)
{
	const struct vrf_contents *all = context;
	const struct vrf_config *vrf = entry;
	struct json_writer *w = call->w;
	char text[VPN_ID_TEXT_SIZE];

	json_write_string(w, "name", key.bytes);
	json_write_string(w, "rd", vrf->has_rd ? vpn_id_format(&vrf->rd, text) : NULL);
	write_route_targets(w, "import", &vrf->import);
	write_route_targets(w, "export", &vrf->export);
	json_write_uint(w, "label", vrf->label);
	write_prefixes(w, all, vrf->name);
	write_ports(w, all, vrf->name);
	return 0;
}

int method_vrfs_list(struct call *call)
{
	struct vrf_contents all = {.view = router_view(call->router)};

	if (model_count(all.view.model, TABLE_VRFS) > 0) {
		if (model_visit_sorted(all.view.model, TABLE_PORTS, add_port, &all) < 0)
			all.failed = true;
		model_visit_source(all.view.model, SOURCE_STATIC, TABLE_ROUTES, add_static, &all);
	}
	VECTOR_SORT(all.prefixes, by_vrf_then_prefix);

	int rc = all.failed ? error_no_memory(call->err)
			    : page_write(call, &(struct listing){.table = TABLE_VRFS,
								 .context = &all,
								 .write_in_context = write_vrf});

	free(all.prefixes.items);
	return rc;
}
