/* The router's own settings and its ports. */
#include <string.h>

#include "base/digest.h"
#include "rib/compiler/internal.h"

unsigned int port_index(const struct compiler *compiler, const char *name)
{
	unsigned int index = 0;

	while (index + 1 < compiler->port_count && strcmp(compiler->ports[index].name, name) != 0)
		index++;
	return index;
}

static const struct port_config *port_config(const struct compiler *compiler, unsigned int index)
{
	return model_find(compiler->model, TABLE_PORTS, KEY_OF_NAME(compiler->ports[index].name));
}

static struct port port_of(const struct port_config *config, const struct port_binding *binding)
{
	return (struct port){
		.mac = config->has_mac ? config->mac : binding->mac,
		.mtu = config->mtu,
		.device = binding->device,
		.any_mac = binding->any_mac,
		.loopback = binding->loopback,
		.mpls = config->mpls,
		.flow_id_border = config->flow_id_border,
		.pcp_from_tc = config->pcp_from_tc,
		.qinq_type = config->qinq_type,
		.vlan_count = config->vlan_count,
		.vlans = {config->vlans[0], config->vlans[1]},
		.rate_bps = config->rate_bps,
		.address_count = config->address_count,
		/* The model retires an entry with the snapshots that were compiled from it. */
		.addresses = config->addresses,
	};
}

static const struct port_table *ports_compile(const struct compiler *compiler)
{
	const struct router_config *router = model_router(compiler->model);
	struct port_table *table =
		txn_alloc(compiler_txn(compiler),
			  sizeof(*table) + compiler->port_count * sizeof(struct port) +
				  router->loopback_count * sizeof(struct ip_address));

	if (table == NULL)
		return NULL;

	struct ip_address *loopbacks = (struct ip_address *)&table->ports[compiler->port_count];

	for (size_t i = 0; i < router->loopback_count; i++)
		loopbacks[i] = router->loopbacks[i].prefix.address;
	table->loopback_count = router->loopback_count;
	table->loopbacks = loopbacks;
	table->count = compiler->port_count;
	for (unsigned int i = table->count; i-- > 0;) {
		table->ports[i] = port_of(port_config(compiler, i), &compiler->ports[i]);
		table->ports[i].vrf = vrf_index(compiler, port_config(compiler, i)->vrf);
		table->default_port[table->ports[i].device] = i;
	}
	for (unsigned int i = 0; i < table->count; i++)
		if (table->ports[i].vlan_count == 0)
			table->default_port[table->ports[i].device] = i;
	port_table_index(table);
	return table;
}

/* Differs between routers, survives a restart, and does not depend on the order of the ports. */
static uint64_t default_seed(const struct router_config *router, const struct port_table *ports)
{
	uint64_t seed = digest_string(0, router->name);

	for (unsigned int i = 0; i < ports->count; i++)
		seed += digest_bytes(0, &ports->ports[i].mac, sizeof(struct mac_address));
	return seed;
}

void settings_update(struct compiler *compiler)
{
	const struct router_config *router = model_router(compiler->model);
	const struct port_table *ports = ports_compile(compiler);
	struct snapshot *next = compiler->next;

	if (ports == NULL)
		return;
	txn_retire(compiler_txn(compiler), next->ports);
	next->ports = ports;
	next->settings = (struct settings){
		.hash_seed = digest_word(0, router->has_hash_seed ? router->hash_seed
								  : default_seed(router, ports)),
		.erld = router->erld,
		.elc = router->elc,
		.hash_payload = router->hash_payload,
		.hash_ports = router->hash_ports,
		.hash_tunnels = router->hash_tunnels,
		.hash_flow_label = router->hash_flow_label,
		.ttl_uniform = router->ttl == TTL_UNIFORM,
		.tc_uniform = router->tc == TC_UNIFORM,
		.slid_bits = router->slicing.bits,
		.spi_mask = router->slicing.bits != 0 ? 0x80 >> router->slicing.spi_bit : 0,
		.frld = router->marking.frld,
		.marking_period_ms = router->marking.period_ms,
		.icmp_rate_pps = router->icmp_rate_pps,
	};
}
