/* Which worker polls which receive queue, on a server with two NUMA nodes. */
#include "unit/unit.h"

#include <stdio.h>

#include "dataplane/worker/internal.h"

#define WORKERS 4

static const unsigned int nodes[WORKERS] = {0, 0, 1, 1};

/* Returns each worker's queues as "DEVICE.QUEUE ...", with a '|' after each worker; or NULL. */
static const char *deal(const struct device *devices, unsigned int count)
{
	static struct worker each[WORKERS];
	static char text[256];
	struct workers all = {.options = {.devices = devices, .device_count = count},
			      .count = WORKERS};
	struct error err;
	char *at = text;

	for (unsigned int i = 0; i < WORKERS; i++) {
		all.workers[i] = &each[i];
		each[i].rx_queue_count = 0;
	}
	if (deal_rx_queues(&all, nodes, &err) < 0)
		return NULL;
	for (unsigned int i = 0; i < WORKERS; i++) {
		for (unsigned int q = 0; q < each[i].rx_queue_count; q++)
			at += sprintf(at, "%u.%u ", each[i].rx_queues[q].device,
				      each[i].rx_queues[q].queue);
		at += sprintf(at, "|");
	}
	return text;
}

TEST(a_nic_is_polled_from_its_own_node)
{
	const struct device devices[] = {{.kind = DEVICE_PCI, .node = 1, .rx_queues = 2},
					 {.kind = DEVICE_PCI, .node = 1, .rx_queues = 1},
					 {.kind = DEVICE_PCI, .node = 0, .rx_queues = 1}};

	assert_string_equal(deal(devices, ARRAY_SIZE(devices)), "2.0 ||0.0 1.0 |0.1 |");
}

TEST(a_nic_with_a_queue_for_each_worker_uses_them_all)
{
	const struct device device = {.kind = DEVICE_PCI, .node = 1, .rx_queues = 4};

	assert_string_equal(deal(&device, 1), "0.2 |0.3 |0.0 |0.1 |");
}

TEST(virtual_devices_are_dealt_in_turn)
{
	const struct device one = {.kind = DEVICE_AF_PACKET, .rx_queues = 1};
	const struct device devices[] = {one, one, one, one, one};

	assert_string_equal(deal(devices, ARRAY_SIZE(devices)), "0.0 4.0 |1.0 |2.0 |3.0 |");
}

TEST(a_queue_that_nobody_could_poll_is_an_error)
{
	const struct device device = {.kind = DEVICE_VHOST,
				      .rx_queues = WORKERS * RX_QUEUES_MAX + 1};

	assert_null(deal(&device, 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_nic_is_polled_from_its_own_node),
		cmocka_unit_test(a_nic_with_a_queue_for_each_worker_uses_them_all),
		cmocka_unit_test(virtual_devices_are_dealt_in_turn),
		cmocka_unit_test(a_queue_that_nobody_could_poll_is_an_error),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
