/*
 * Which changes of ports need a restart, and the index of each port.
 *
 * Ports come and go on the devices that are open. Counters and queues are kept by a port's index,
 * so that never changes: a removed port leaves a vacant place, which keeps its name.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "daemon/commit/internal.h"

struct owned_bindings {
	struct port_binding bindings[PORT_MAX];
	char names[PORT_MAX][NAME_LENGTH_MAX + 1];
};

static bool same_text(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

static unsigned int find_name(const struct port_set *ports, const char *name)
{
	unsigned int port = 0;

	while (port < ports->count && strcmp(ports->bindings[port].name, name) != 0)
		port++;
	return port;
}

/* Some port that was on this device before the change, or NULL. */
static const struct port_binding *find_sibling(const struct router *router, const char *device)
{
	ROUTER_FOREACH_PORT (port, router)
		if (strcmp(router_port_config(router, port)->device, device) == 0)
			return router_port(router, port);
	return NULL;
}

static int check_mtu(const struct device *device, const struct port_config *before,
		     const struct port_config *after, struct error *err)
{
	uint32_t link_size = ETHER_HEADER_SIZE + after->vlan_count * VLAN_TAG_SIZE;
	uint32_t mtu_max = device->frame_size_max - link_size;

	if (after->mtu > mtu_max &&
	    (before == NULL || after->mtu > before->mtu || after->vlan_count > before->vlan_count))
		return error_set(err, -EBUSY,
				 "an MTU of %u needs a restart: the device was opened for up to %u",
				 after->mtu, mtu_max);
	return 0;
}

static int check_settings(const struct router *router, const struct port_config *before,
			  const struct port_config *after, struct error *err)
{
	const struct port_binding *sibling = find_sibling(router, after->device);

	if (before != NULL &&
	    (!same_text(before->device, after->device) || !same_text(before->tap, after->tap)))
		return error_set(err, -EBUSY, "changing a port's %s needs a restart",
				 same_text(before->tap, after->tap) ? "device" : "tap");
	if (sibling == NULL)
		return error_set(
			err, -EBUSY,
			"adding a port needs a restart, unless its device is open already");
	return check_mtu(&router->devices[sibling->device], before, after, err);
}

/* A copy of the ports that this commit may edit, or NULL. */
static struct owned_bindings *own_bindings(struct router *router, struct commit *commit)
{
	struct port_set *ports = &commit->ports;

	if (ports->owned != router->published.ports.owned)
		return ports->owned;

	struct owned_bindings *copy = txn_alloc(&commit->txn, sizeof(*copy));

	if (copy == NULL)
		return NULL;
	for (unsigned int port = 0; port < ports->count; port++) {
		copy->bindings[port] = ports->bindings[port];
		copy->bindings[port].name = copy->names[port];
		snprintf(copy->names[port], sizeof(copy->names[port]), "%s",
			 ports->bindings[port].name);
	}
	txn_retire(&commit->txn, ports->owned);
	ports->bindings = copy->bindings;
	return ports->owned = copy;
}

/*
 * The place that had this name, else a new one, else a vacant one. A place that this very change
 * vacates is not free yet, because observers still look its port up by name.
 */
static unsigned int choose_place(const struct router *router, const struct port_set *ports,
				 const char *name)
{
	unsigned int port = find_name(ports, name);

	if (port < PORT_MAX)
		return port;
	for (port = 0; port < router_port_count(router); port++)
		if (router_port(router, port)->vacant && ports->bindings[port].vacant)
			return port;
	return PORT_MAX;
}

static int add_port(struct router *router, struct commit *commit, const char *name,
		    const struct port_config *config, struct error *err)
{
	struct owned_bindings *owned = own_bindings(router, commit);
	unsigned int port = choose_place(router, &commit->ports, name);

	if (owned == NULL)
		return error_no_memory(err);
	if (port == PORT_MAX)
		return error_set(
			err, -E2BIG,
			"all %d places for ports are taken; remove ports in one change, and add others in the next",
			PORT_MAX);
	snprintf(owned->names[port], sizeof(owned->names[port]), "%s", name);
	owned->bindings[port] = *find_sibling(router, config->device);
	owned->bindings[port].name = owned->names[port];
	owned->bindings[port].added_later = true;
	commit->ports.count += port == commit->ports.count;
	return 0;
}

static int remove_port(struct router *router, struct commit *commit, const char *name,
		       struct error *err)
{
	struct owned_bindings *owned = own_bindings(router, commit);
	unsigned int port = find_name(&commit->ports, name);

	if (owned == NULL)
		return error_no_memory(err);
	owned->bindings[port].vacant = true;
	for (unsigned int other = 0; other < commit->ports.count; other++)
		if (!owned->bindings[other].vacant &&
		    owned->bindings[other].device == owned->bindings[port].device)
			return 0;
	return error_set(err, -EBUSY,
			 "removing a port needs a restart, if it is the last on its device");
}

static int follow(struct router *router, struct commit *commit, const struct model_change *change,
		  struct error *err)
{
	if (change->after == NULL)
		return remove_port(router, commit, change->key.bytes, err);
	if (check_settings(router, change->before, change->after, err) < 0)
		return err->code;
	return change->before == NULL
		       ? add_port(router, commit, change->key.bytes, change->after, err)
		       : 0;
}

/* Removals come last, so that one change can replace the only port of a device with another. */
int commit_follow_ports(struct router *router, struct commit *commit, struct error *err)
{
	const struct model_changes *changes = &commit->changes;

	commit->ports = router->published.ports;
	for (int removals = 0; removals <= 1; removals++) {
		for (size_t i = 0; i < changes->count && changes->items[i].table <= TABLE_PORTS;
		     i++) {
			const struct model_change *change = &changes->items[i];

			if (change->table != TABLE_PORTS || (change->after == NULL) != removals ||
			    follow(router, commit, change, err) == 0)
				continue;
			table_entry_pointer(TABLE_PORTS, change->key, err->path, sizeof(err->path));
			return err->code;
		}
	}
	compiler_set_ports(router->compiler, &commit->txn, commit->ports.bindings,
			   commit->ports.count);
	return 0;
}
