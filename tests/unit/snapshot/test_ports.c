/* A frame's tags lead to its port's filter, and to no other. */
#include "unit/unit.h"

#include <stdlib.h>

#include "snapshot/ports.h"

#define DEVICES 4
#define PORTS_A_DEVICE (PORT_MAX / DEVICES)

static const unsigned int devices[DEVICES] = {0, 1, 17, PORT_MAX - 1};

/* On each device: an untagged port, and then one and two tags in turns. */
static struct port_table *full_table(void)
{
	struct port_table *table = calloc(1, sizeof(*table) + PORT_MAX * sizeof(struct port));

	assert_non_null(table);
	table->count = PORT_MAX;
	for (unsigned int i = 0; i < PORT_MAX; i++) {
		unsigned int n = i % PORTS_A_DEVICE;

		table->ports[i] = (struct port){.device = devices[i / PORTS_A_DEVICE],
						.vlan_count = n == 0 ? 0 : 1 + n % 2,
						.vlans = {100 + n / 2, 4000 + n},
						.qinq_type = ETHERTYPE_QINQ};
	}
	port_table_index(table);
	return table;
}

/* The port that is found for these 16-bit words after the MACs, or -1. */
static int find(const struct port_table *table, unsigned int device, const uint16_t words[5])
{
	uint8_t frame[LINK_HEADER_MAX] = {0};

	for (size_t i = 0; i < 5; i++) {
		frame[12 + 2 * i] = words[i] >> 8;
		frame[13 + 2 * i] = words[i] & 0xff;
	}

	const struct port_finder finder = port_finder_of(table, device);
	const struct port_filter *filter = port_filter_find(&finder, frame);

	return filter != NULL ? filter->arrival.port : -1;
}

TEST(every_port_is_found_whatever_the_priority_bits)
{
	struct port_table *table = full_table();

	for (unsigned int i = 0; i < PORT_MAX; i++) {
		const struct port *port = &table->ports[i];
		const uint16_t priority = i % 16 << 12;
		const uint16_t words[][5] = {{0x0800, 0x4500},
					     {0x8100, priority | port->vlans[0], 0x8847, i},
					     {0x88a8, priority | port->vlans[0], 0x8100,
					      priority | port->vlans[1], 0x0800}};

		assert_int_equal(find(table, port->device, words[port->vlan_count]), i);
	}
	free(table);
}

TEST(tags_that_no_port_has_find_none)
{
	struct port_table *table = full_table();

	assert_int_equal(find(table, 2, (uint16_t[5]){0x8100, 101, 0x0800}), -1);
	assert_int_equal(find(table, 0, (uint16_t[5]){0x88a8, 100, 0x8100, 4003, 0x0800}), -1);
	for (uint16_t vlan = 0; vlan < 4096; vlan++)
		if (vlan <= 100 || vlan >= 100 + PORTS_A_DEVICE / 2)
			assert_int_equal(find(table, 1, (uint16_t[5]){0x8100, vlan, 0x0800}), -1);
	free(table);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_port_is_found_whatever_the_priority_bits),
		cmocka_unit_test(tags_that_no_port_has_find_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
