#include "daemon/commit/wiring.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static void add_name(void *context, struct key key, const void *entry __rte_unused)
{
	struct wiring *wiring = context;
	unsigned int port = wiring->port_count++;

	snprintf(wiring->names[port], sizeof(wiring->names[port]), "%s", (const char *)key.bytes);
	wiring->ports[port].name = wiring->names[port];
}

static const struct port_config *port_config(const struct model *model, const char *name)
{
	return model_find(model, TABLE_PORTS, KEY_OF_NAME(name));
}

static unsigned int find_device(const struct wiring *wiring, const char *spec)
{
	unsigned int device = 0;

	while (device < wiring->device_count && strcmp(wiring->specs[device], spec) != 0)
		device++;
	return device;
}

int wiring_create(struct wiring *wiring, const struct model *model, bool device_each,
		  struct error *err)
{
	if (model_visit_sorted(model, TABLE_PORTS, add_name, wiring) < 0)
		return error_no_memory(err);
	for (unsigned int port = 0; port < wiring->port_count; port++) {
		const char *spec =
			device_each ? "" : port_config(model, wiring->names[port])->device;
		unsigned int device = device_each ? port : find_device(wiring, spec);

		/* Leave room for the arguments that get added. */
		if (strlen(spec) > SPEC_SIZE / 2)
			return error_set(err, -E2BIG, "port %s: `device` is longer than %d bytes",
					 wiring->names[port], SPEC_SIZE / 2);
		wiring->ports[port].device = device;
		if (device == wiring->device_count) {
			snprintf(wiring->specs[device], SPEC_SIZE, "%s", spec);
			wiring->device_count++;
		}
	}
	wiring_update(wiring, model, NULL);
	return 0;
}

static void reset_requests(struct wiring *wiring)
{
	for (unsigned int device = 0; device < wiring->device_count; device++)
		wiring->devices[device] = (struct device_request){.spec = wiring->specs[device]};
}

static void request_port(struct wiring *wiring, const struct port_binding *binding,
			 const struct port_config *config, const struct device_set *opened)
{
	struct device_request *request = &wiring->devices[binding->device];

	request->mtu = RTE_MAX(request->mtu, config->mtu);
	request->vlan_tags = RTE_MAX(request->vlan_tags, config->vlan_count);
	if (opened == NULL)
		return;
	filters_add_port(&request->filters, &opened->devices[binding->device],
			 &(struct filter_port){
				 .mac = config->has_mac ? config->mac : binding->mac,
				 .outer_vlan = config->vlan_count > 0 ? config->vlans[0] : 0,
				 .addresses = config->addresses,
				 .address_count = config->address_count,
			 });
}

void wiring_update(struct wiring *wiring, const struct model *model,
		   const struct device_set *opened)
{
	reset_requests(wiring);
	for (unsigned int port = 0; port < wiring->port_count; port++) {
		struct port_binding *binding = &wiring->ports[port];

		if (opened != NULL)
			binding->mac = opened->devices[binding->device].mac;
		request_port(wiring, binding, port_config(model, binding->name), opened);
	}
}

void wiring_follow(struct wiring *wiring, const struct router *router,
		   const struct device_set *opened)
{
	reset_requests(wiring);
	ROUTER_FOREACH_PORT (port, router)
		request_port(wiring, router_port(router, port), router_port_config(router, port),
			     opened);
}
