#include "dataplane/datapath/forwarder.h"

#include "net/headers.h"

const struct group group_none = {.shortlist.paths = unusable_paths};

void forwarder_init(struct forwarder *fw)
{
	for (size_t port = 0; port < PORT_MAX; port++)
		batch_empty(fw, port);
}

const struct pipeline *pipelines_available(void)
{
	static const struct pipeline all[] = {
#ifdef __x86_64__
		{"avx512", pipeline_avx512},
		{"avx2", pipeline_avx2},
#endif
		{"scalar", pipeline_scalar},
		{NULL, NULL},
	};

#ifdef __x86_64__
	/* Every CPU with AVX2 and BMI2 has MOVBE too. */
	if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
	    !__builtin_cpu_supports("bmi2"))
		return all + 2;
	if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw") ||
	    !__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl"))
		return all + 1;
#endif
	return all;
}

void forwarder_queue(struct forwarder *fw, struct rte_mbuf *mbuf, unsigned int port, uint32_t slid,
		     unsigned int tc)
{
	if (slid != NO_SLICE) {
		fw->shaped[fw->shaped_count++] = (struct sliced_packet){mbuf, slid, port, tc};
	} else {
		batch_add(fw, port, mbuf, mbuf->pkt_len);
		fw->chained_ports |= (uint64_t)(mbuf->next != NULL) << port;
	}
}

void packet_drop(struct forwarder *fw, size_t packet, enum drop_reason reason)
{
	fw->group[packet] = &group_none;
	fw->hooks.drop(fw, fw->mbuf[packet], reason);
}

struct exception packet_exception(const struct forwarder *fw, size_t packet)
{
	const uint8_t *frame = rte_pktmbuf_mtod(fw->mbuf[packet], const uint8_t *);
	unsigned int link_size =
		port_link_size(&fw->snapshot->ports->ports[fw->arrival[packet].port]);
	struct exception exception = {
		.mbuf = fw->mbuf[packet],
		.port = fw->arrival[packet].port,
		.vrf = fw->arrival[packet].vrf,
		.arrived_labelled =
			load_be16(frame + link_size - sizeof(uint16_t)) == ETHERTYPE_MPLS,
		.link_size = link_size,
		.slid = NO_SLICE,
	};

	memcpy(exception.sender.bytes, frame + MAC_SIZE, MAC_SIZE);
	return exception;
}

void packet_raise(struct forwarder *fw, size_t packet, enum exception_kind kind,
		  enum drop_reason reason)
{
	struct exception exception = packet_exception(fw, packet);

	exception.kind = kind;
	exception.reason = reason;
	fw->group[packet] = &group_none;
	fw->hooks.raise(fw, &exception);
}
