/*
 * Frames through a real worker. The first byte picks one of several configurations and a port; the
 * second, a well-formed frame to XOR the rest onto, so that the fuzzer starts past the first
 * checks.
 */
#include <stdlib.h>
#include <string.h>

#include "dataplane/datapath/forwarder.h"
#include "rig/chaos.h"

#define CONFIGURATIONS 12
#define FRAME_MAX 2000

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct rig *open_rig(unsigned int index)
{
	size_t pipelines = 0;
	uint64_t seed = (uint64_t)index << 32;
	struct error err;

	do
		pipelines++;
	while (pipelines_available()[pipelines].name != NULL);

	struct rig *rig = rig_open(chaos_base(), pipelines_available()[index % pipelines].name);

	for (unsigned int step = 0; step < 80; step++)
		rig_change(rig, EDIT_PATCH, chaos_patch(&seed), &err);
	return rig;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct rig *rigs[CONFIGURATIONS];
	uint8_t frame[FRAME_MAX] = {0};
	struct counters sum;

	if (size < 2 || size - 2 > FRAME_MAX)
		return 0;

	unsigned int index = data[0] % CONFIGURATIONS;
	unsigned int port = data[0] >> 7;
	uint64_t seed = (uint64_t)data[1] << 32;

	if (rigs[index] == NULL)
		rigs[index] = open_rig(index);
	chaos_frame(&seed, frame);
	size -= 2;
	for (size_t i = 0; i < size; i++)
		frame[i] ^= data[2 + i];

	struct rte_mbuf *chain = rig_mbuf(frame, size, 16 + data[1]);

	rig_receive(rigs[index], port, &chain, 1);
	rig_receive_at_cliff(rigs[index], port, frame, size);
	workers_read_counters(router_workers(rigs[index]->router), &sum);
	if (counters_total_packets(sum.rx) !=
		    counters_total_packets(sum.tx) + counters_total_drops(&sum) ||
	    !rte_mempool_full(rig_pool()))
		abort();
	return 0;
}
