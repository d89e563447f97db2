#include "device/memif_server.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <rte_kvargs.h>

#include "base/text.h"
#include "device/barrier.h"
#include "device/eal.h"
#include "device/memif_driver.h"

#define SOCKET_DEFAULT "/run/memif.sock"

/* The arguments of DPDK's driver (a server ignores the sizes), and then elsr's own. */
static const char *const known_keys[] = {
	"id",	 "role",      "socket", "socket-abstract", "mac",      "secret", "bsize",
	"rsize", "zero-copy", "queues", "driver",	   "unsealed", NULL};

bool memif_server_is_wanted(const char *spec)
{
	char name[SPEC_NAME_SIZE];
	uint16_t eth_id;

	/* An EAL option may have given the device to DPDK already. */
	return spec_kind(spec) == DEVICE_MEMIF && spec_has(spec, "role", "server") &&
	       !spec_has(spec, "driver", "dpdk") &&
	       rte_eth_dev_get_port_by_name(spec_name(spec, name), &eth_id) != 0;
}

static bool read_number(const char *spec, const char *key, uint64_t *value)
{
	char text[SPEC_NAME_SIZE];

	return !spec_get(spec, key, text, sizeof(text)) || text_to_uint(text, UINT32_MAX, value);
}

static bool read_mac(const char *spec, struct mac_address *mac)
{
	char text[SPEC_NAME_SIZE];

	rte_eth_random_addr(mac->bytes);
	return !spec_get(spec, "mac", text, sizeof(text)) || mac_parse(text, mac) == 0;
}

static bool keys_are_known(const char *spec)
{
	struct rte_kvargs *arguments = rte_kvargs_parse(strchr(spec, ',') + 1, known_keys);
	bool known = arguments != NULL;

	rte_kvargs_free(arguments);
	return known;
}

int memif_server_probe(struct device *device, const struct device_request *request,
		       unsigned int workers, struct error *err)
{
	const char *spec = request->spec;
	char socket[SPEC_SIZE] = "@" SOCKET_DEFAULT;
	char secret[SPEC_NAME_SIZE] = "";
	uint64_t queues = 1;
	uint64_t id = 0;

	if (!keys_are_known(spec) || spec_get(spec, "driver", NULL, 0) ||
	    spec_has(spec, "zero-copy", "yes"))
		return error_set(
			err, -EINVAL,
			"%s: a memif server takes id, socket, socket-abstract, secret, mac, queues, unsealed=yes and driver=dpdk",
			device->name);
	if (!read_number(spec, "id", &id) || !read_number(spec, "queues", &queues) ||
	    !read_mac(spec, &device->mac))
		return error_set(err, -EINVAL,
				 "%s: id and queues must be numbers, and mac a MAC address",
				 device->name);
	spec_get(spec, "socket", socket + 1, sizeof(socket) - 1);
	spec_get(spec, "secret", secret, sizeof(secret));
	memif_remove_stale_socket(spec);
	device->rx_queues = device->tx_queues = RTE_MAX(1U, RTE_MIN((unsigned int)queues, workers));
	device->sends_chains = true;
	device->frame_size_max = UINT16_MAX;

	struct memif_server_options options = {
		.socket = spec_has(spec, "socket-abstract", "no") ? socket + 1 : socket,
		.id = id,
		.secret = secret,
		.queues = RTE_MIN(device->rx_queues, MEMIF_QUEUES_MAX),
		.takes_unsealed = spec_has(spec, "unsealed", "yes"),
		.wait_for_bursts = barrier_wait_for_bursts,
	};
	struct error cause;

	eal_spare_cpus(&options.cpus);
	if (memif_server_open(&options, &device->memif, &cause) < 0)
		return error_set(err, cause.code, "%s: %s", device->name, cause.message);
	return 0;
}
