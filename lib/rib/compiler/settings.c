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

void compiler_set_ports(struct compiler *compiler, struct txn *txn,
			const struct port_binding *ports, unsigned int port_count)
{
	if (ports == compiler->ports)
		return;
	TXN_SET(txn, compiler->ports, ports);
	TXN_SET(txn, compiler->port_count, port_count);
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
		.disabled = !config->enabled,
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

/* It keeps its link header, for frames that are still queued, and its MAC for the default seed. */
static struct port vacant_port(const struct port *former)
{
	struct port port = {.mac = former->mac,
			    .mtu = former->mtu,
			    .device = former->device,
			    .vlan_count = former->vlan_count,
			    .qinq_type = former->qinq_type,
			    .vacant = true};

	memcpy(port.vlans, former->vlans, sizeof(port.vlans));
	return port;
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
		if (compiler->ports[i].vacant) {
			table->ports[i] = vacant_port(&compiler->current->ports->ports[i]);
			continue;
		}
		table->ports[i] = port_of(port_config(compiler, i), &compiler->ports[i]);
		table->ports[i].vrf = vrf_index(compiler, port_config(compiler, i)->vrf);
		table->default_port[table->ports[i].device] = i;
	}
	for (unsigned int i = 0; i < table->count; i++)
		if (table->ports[i].vlan_count == 0 && !table->ports[i].vacant)
			table->default_port[table->ports[i].device] = i;
	port_table_index(table);
	return table;
}

/*
 * Differs between routers, survives a restart, and does not depend on the order of the ports. Ports
 * that come and go leave it alone, or every flow would move.
 */
static uint64_t default_seed(const struct compiler *compiler, const struct port_table *ports)
{
	uint64_t seed = digest_string(0, model_router(compiler->model)->name);

	for (unsigned int i = 0; i < ports->count; i++)
		if (!compiler->ports[i].added_later)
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
								  : default_seed(compiler, ports)),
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
