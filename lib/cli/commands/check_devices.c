#include "cli/commands/check_devices.h"

#include <errno.h>
#include <string.h>

#include "device/spec.h"
#include "device/spec_check.h"
#include "net/ether.h"
#include "json/read.h"

/* RTE_MAX_ETHPORTS, unless DPDK was built with another. */
#define DPDK_DEVICES_MAX 32

struct port_list {
	unsigned int count;
	struct named_port {
		const char *name;
		const struct port_config *config;
	} ports[PORT_MAX];
};

static void add_port(void *context, struct key key, const void *entry)
{
	struct port_list *list = context;

	list->ports[list->count++] = (struct named_port){key.bytes, entry};
}

/* The Linux interface that a device reads or makes; empty if there is none. */
static char *interface_of(const char *spec, char name[SPEC_NAME_SIZE])
{
	enum device_kind kind = spec_kind(spec);

	name[0] = '\0';
	if (kind == DEVICE_AF_PACKET || kind == DEVICE_AF_XDP || kind == DEVICE_TAP)
		spec_get(spec, "iface", name, SPEC_NAME_SIZE);
	return name;
}

static bool has_member(const char *bond, const char *name)
{
	char member[SPEC_NAME_SIZE];

	for (unsigned int i = 0; spec_member(bond, i, member); i++)
		if (strcmp(member, name) == 0)
			return true;
	return false;
}

static bool share_memif_server(const char *a, const char *b)
{
	char socket[SPEC_SIZE] = "";
	char other_socket[SPEC_SIZE] = "";

	spec_get(a, "socket", socket, sizeof(socket));
	spec_get(b, "socket", other_socket, sizeof(other_socket));
	return spec_has(a, "role", "server") && spec_has(b, "role", "server") &&
	       strcmp(socket, other_socket) == 0 &&
	       spec_number(a, "id", 0) == spec_number(b, "id", 0) &&
	       spec_has(a, "socket-abstract", "no") == spec_has(b, "socket-abstract", "no");
}

/* Why two different devices cannot both be opened, in words that follow `port "NAME"`; or NULL. */
static const char *clash_between(const char *spec, const char *other)
{
	char name[SPEC_NAME_SIZE];
	char other_name[SPEC_NAME_SIZE];

	if (strcmp(spec_name(spec, name), spec_name(other, other_name)) == 0)
		return "has the same device; to share it, spell both alike";
	if (has_member(other, name))
		return "has this device as a member of its bond";
	if (share_memif_server(spec, other))
		return "has the same socket; give each its own id=";
	return NULL;
}

static enum spec_verdict check_pair(const struct port_config *port, const struct named_port *other,
				    struct error *err)
{
	const char *spec = port->device;
	const char *other_spec = other->config->device;
	const char *clash = clash_between(spec, other_spec);
	char interface[SPEC_NAME_SIZE];
	char other_interface[SPEC_NAME_SIZE];

	interface_of(spec, interface);
	if (other->config->tap != NULL && strcmp(other->config->tap, interface) == 0) {
		error_set(err, -EINVAL,
			  "%s is the \"tap\" that port \"%s\" creates; give that another name",
			  interface, other->name);
		return SPEC_WRONG;
	}
	if (strcmp(spec, other_spec) == 0)
		return SPEC_SOUND;
	if (clash != NULL) {
		error_set(err, -EINVAL, "port \"%s\" %s", other->name, clash);
		return SPEC_WRONG;
	}
	/* af_xdp devices can each take some of an interface's queues. */
	if (interface[0] == '\0' ||
	    strcmp(interface, interface_of(other_spec, other_interface)) != 0 ||
	    spec_get(spec, "start_queue", NULL, 0) || spec_get(other_spec, "start_queue", NULL, 0))
		return SPEC_SOUND;
	error_set(
		err, -EINVAL,
		"port \"%s\" has the interface %s too; to share it, give both the same \"device\" and each its own \"vlan\"",
		other->name, interface);
	/* Two af_packet devices do open, and then each receives every frame. */
	return spec_kind(spec) == DEVICE_AF_PACKET ? SPEC_DOUBTFUL : SPEC_WRONG;
}

static enum spec_verdict check_port(const struct port_list *list, const struct port_config *port,
				    struct error *err)
{
	enum spec_verdict verdict =
		spec_check(port->device,
			   ETHER_HEADER_SIZE + port->vlan_count * VLAN_TAG_SIZE + port->mtu, err);

	for (unsigned int i = 0; verdict == SPEC_SOUND && i < list->count; i++)
		verdict = check_pair(port, &list->ports[i], err);
	return verdict;
}

static unsigned int count_devices(const struct port_list *list)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < list->count; i++) {
		unsigned int first = 0;

		while (strcmp(list->ports[first].config->device, list->ports[i].config->device) !=
		       0)
			first++;
		count += first == i;
	}
	return count;
}

int check_devices(const struct model *model, struct warnings *warnings, struct error *err)
{
	struct port_list list = {0};

	if (model_visit_sorted(model, TABLE_PORTS, add_port, &list) < 0)
		return error_no_memory(err);
	for (unsigned int i = 0; i < list.count; i++) {
		enum spec_verdict verdict = check_port(&list, list.ports[i].config, err);

		if (verdict == SPEC_SOUND)
			continue;
		table_entry_pointer(TABLE_PORTS, KEY_OF_NAME(list.ports[i].name), err->path,
				    sizeof(err->path));
		json_pointer_append(err->path, sizeof(err->path), "device");
		if (verdict == SPEC_WRONG)
			return err->code;
		warnings_add(warnings, err->path, err->message);
	}
	if (count_devices(&list) > DPDK_DEVICES_MAX)
		warnings_add(
			warnings, "/ports",
			"Debian's DPDK opens at most 32 devices; VLAN ports that share one count once");
	return 0;
}
