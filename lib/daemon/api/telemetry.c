/*
 * The counters through DPDK telemetry. Its threads call in at any time, so they read only what any
 * thread may: counters, and a copy of the ports' names. DPDK's own /ethdev/stats has the devices'
 * losses.
 */
#include "daemon/api/api.h"

#include <bsd/string.h>
#include <errno.h>
#include <pthread.h>
#include <string.h>

#include <rte_telemetry.h>

#include "base/text.h"
#include "daemon/api/methods/stats.h"
#include "device/dpdk_versions.h"

typedef int command_function(const struct router *router, const struct counters *sum,
			     const char *argument, struct rte_tel_data *reply);

/* A command cannot be unregistered, so it has to find out that the router has gone. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static const struct router *served_router;
static char port_names[PORT_MAX][NAME_LENGTH_MAX + 1]; /* empty where there is no port */
static struct router_observer observer;

static int answer_stats(const struct router *router, const struct counters *sum,
			const char *argument, struct rte_tel_data *reply)
{
	(void)argument;
	rte_tel_data_start_dict(reply);
	rte_tel_data_add_dict_uint(reply, "rx", counters_total_packets(sum->rx));
	rte_tel_data_add_dict_uint(reply, "generated", sum->generated);
	rte_tel_data_add_dict_uint(reply, "tx", counters_total_packets(sum->tx));
	rte_tel_data_add_dict_uint(reply, "consumed", sum->consumed);
	rte_tel_data_add_dict_uint(reply, "queued", packets_queued(sum));
	rte_tel_data_add_dict_uint(reply, "dropped", counters_total_drops(sum));
	rte_tel_data_add_dict_uint(reply, "unknown_slice", sum->unknown_slice);
	return rte_tel_data_add_dict_uint(reply, "workers", workers_count(router_workers(router)));
}

static int answer_drops(const struct router *router, const struct counters *sum,
			const char *argument, struct rte_tel_data *reply)
{
	(void)router;
	(void)argument;
	rte_tel_data_start_dict(reply);
	for (enum drop_reason reason = 0; reason < DROP_COUNT; reason++)
		rte_tel_data_add_dict_uint(reply, drop_info[reason].name, sum->drops[reason]);
	return 0;
}

static int answer_ports(const struct router *router, const struct counters *sum,
			const char *argument, struct rte_tel_data *reply)
{
	(void)router;
	(void)sum;
	(void)argument;
	rte_tel_data_start_array(reply, RTE_TEL_STRING_VAL);
	for (unsigned int port = 0; port < PORT_MAX; port++)
		if (port_names[port][0] != '\0')
			rte_tel_data_add_array_string(reply, port_names[port]);
	return 0;
}

static int answer_port(const struct router *router, const struct counters *sum,
		       const char *argument, struct rte_tel_data *reply)
{
	(void)router;
	for (unsigned int port = 0; port < PORT_MAX; port++) {
		if (port_names[port][0] == '\0' || strcmp(port_names[port], argument) != 0)
			continue;
		rte_tel_data_start_dict(reply);
		rte_tel_data_add_dict_uint(reply, "rx_packets", sum->rx[port].packets);
		rte_tel_data_add_dict_uint(reply, "rx_bytes", sum->rx[port].bytes);
		rte_tel_data_add_dict_uint(reply, "tx_packets", sum->tx[port].packets);
		return rte_tel_data_add_dict_uint(reply, "tx_bytes", sum->tx[port].bytes);
	}
	return -ENOENT;
}

static int answer_worker(const struct router *router, const struct counters *sum,
			 const char *argument, struct rte_tel_data *reply)
{
	const struct workers *workers = router_workers(router);
	struct worker_load load;
	uint64_t index;

	(void)sum;
	if (!text_to_uint(argument, workers_count(workers) - 1, &index))
		return -ENOENT;
	workers_read_load(workers, index, &load);
	rte_tel_data_start_dict(reply);
	rte_tel_data_add_dict_uint(reply, "lcore", load.lcore);
	rte_tel_data_add_dict_uint(reply, "packets", load.packets);
	rte_tel_data_add_dict_uint(reply, "bursts", load.bursts);
	rte_tel_data_add_dict_uint(reply, "busy_cycles", load.busy_cycles);
	return rte_tel_data_add_dict_uint(reply, "total_cycles", load.total_cycles);
}

static const struct command {
	const char *name;
	command_function *run;
	const char *help;
} commands[] = {
	{"/elsr/stats", answer_stats, "Packet totals. Takes no parameters"},
	{"/elsr/drops", answer_drops, "Drops by reason. Takes no parameters"},
	{"/elsr/ports", answer_ports, "Names of the ports. Takes no parameters"},
	{"/elsr/port", answer_port, "Traffic of a port. Parameters: its name"},
	{"/elsr/worker", answer_worker, "Load of a worker. Parameters: its number"},
};

static int answer(const char *name, const char *argument, struct rte_tel_data *reply)
{
	struct counters sum = {0};
	int rc = -ENODEV;

	pthread_mutex_lock(&lock);
	for (size_t i = 0; served_router != NULL && i < ARRAY_SIZE(commands); i++) {
		if (strcmp(commands[i].name, name) != 0)
			continue;
		workers_read_counters(router_workers(served_router), &sum);
		rc = commands[i].run(served_router, &sum, argument != NULL ? argument : "", reply);
	}
	pthread_mutex_unlock(&lock);
	return rc;
}

static void set_router(const struct router *router)
{
	pthread_mutex_lock(&lock);
	served_router = router;
	for (unsigned int port = 0; router != NULL && port < router_port_count(router); port++)
		strlcpy(port_names[port],
			router_port(router, port)->vacant ? "" : router_port(router, port)->name,
			sizeof(port_names[port]));
	pthread_mutex_unlock(&lock);
}

static void follow_ports(struct router_observer *unused, const struct snapshot *previous)
{
	(void)unused;
	if (previous->ports != router_snapshot(served_router)->ports)
		set_router(served_router);
}

void api_telemetry_start(struct router *router)
{
	set_router(router);
	observer.publishing = follow_ports;
	router_observe(router, &observer);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		rte_telemetry_register_cmd(commands[i].name, answer, commands[i].help);
}

void api_telemetry_stop(void)
{
	router_unobserve(&observer);
	set_router(NULL);
}
