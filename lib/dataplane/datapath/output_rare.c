/* Packets that the loop in output.h sets aside: chained, too big, unresolved, or in need of a PCP.
 */
#include "dataplane/datapath/output.h"

#include "dataplane/datapath/flow_id.h"

/* Make room for `size` bytes of headers in front of the packet's `header`. */
static bool make_headroom(struct forwarder *fw, size_t packet, uint32_t size)
{
	struct rte_mbuf *mbuf = fw->mbuf[packet];
	ptrdiff_t missing = (uint8_t *)mbuf->buf_addr + size - fw->header[packet];

	if (missing <= 0)
		return true;
	if (missing > rte_pktmbuf_tailroom(mbuf))
		return false;
	memmove(fw->header[packet] + missing, fw->header[packet],
		packet_readable(fw, packet, fw->header[packet]));
	fw->header[packet] += missing;
	mbuf->data_off += missing;
	return true;
}

/* Cut what follows the packet's end off a chain: a trailer, or the capture's padding. */
static void chain_trim(struct rte_mbuf *head, uint32_t size)
{
	struct rte_mbuf *last = head;

	head->pkt_len = size;
	head->nb_segs = 1;
	for (; size > last->data_len; last = last->next) {
		size -= last->data_len;
		head->nb_segs++;
	}
	last->data_len = size;
	rte_pktmbuf_free(last->next);
	last->next = NULL;
}

static void set_frame_start(const struct forwarder *fw, size_t packet, const uint8_t *frame)
{
	struct rte_mbuf *mbuf = fw->mbuf[packet];
	ptrdiff_t growth = rte_pktmbuf_mtod(mbuf, uint8_t *) - frame;
	uint32_t size = fw->header[packet] - frame + fw->size[packet];

	mbuf->data_off -= growth;
	if (fw->arrival[packet].flags & PACKET_CHAINED) {
		mbuf->data_len += growth;
		chain_trim(mbuf, size);
	} else {
		mbuf->data_len = size;
		mbuf->pkt_len = size;
	}
}

static void trace_path(const struct forwarder *fw, size_t packet, const struct rewrite *rewrite,
		       const struct adjacency *adjacency)
{
	struct trace *trace = fw->trace;

	trace->has_path = true;
	trace->adjacency = rewrite->adjacency;
	trace->port_out = adjacency->port;
	trace->entropy_label = rewrite->has_entropy ? lse_label(packet_fill(fw, packet)) : 0;
	trace->slid = fw->arrival[packet].flags & PACKET_MARKED ? fw->marks[packet].slid : NO_SLICE;
}

static bool leaves_labelled(const struct forwarder *fw, size_t packet,
			    const struct rewrite *rewrite)
{
	return rewrite->stack_size != 0 || packet_is_switched(fw, packet);
}

/* The TC of the top label as it leaves, or with no label the IP precedence. */
static unsigned int priority_of(const struct forwarder *fw, size_t packet,
				const struct rewrite *rewrite, const uint8_t *top)
{
	return leaves_labelled(fw, packet, rewrite) ? lse_tc(load_be32(top)) : ip_precedence(top);
}

/* Returns false if the packet has been dropped. */
static bool rewrite_frame(struct forwarder *fw, size_t packet, const struct rewrite *rewrite,
			  const struct adjacency *adjacency, uint32_t stack_size)
{
	if (unlikely(!make_headroom(fw, packet, adjacency->header_size + stack_size))) {
		packet_drop(fw, packet, DROP_NO_HEADROOM);
		return false;
	}

	const struct port *port = &fw->snapshot->ports->ports[adjacency->port];
	uint8_t *stack = fw->header[packet] - stack_size;

	if (rewrite->stack_size != 0)
		write_stack(fw, packet, fw->header[packet], rewrite, REWRITE_GENERAL);
	if (unlikely(stack_size != rewrite->stack_size))
		store_be32(stack, LABEL_ROUTER_ALERT << LSE_LABEL_SHIFT |
					  (packet_fill(fw, packet) & (LSE_TC_MASK | LSE_TTL_MASK)));
	memcpy(stack - adjacency->header_size, adjacency->header, adjacency->header_size);
	if (!leaves_labelled(fw, packet, rewrite))
		store_be16(stack - sizeof(uint16_t), fw->ethertype[packet]);
	if (port->pcp_from_tc)
		ether_set_priority(stack - adjacency->header_size, port->vlan_count,
				   priority_of(fw, packet, rewrite, stack));
	set_frame_start(fw, packet, stack - adjacency->header_size);

	if (unlikely(fw->trace != NULL))
		trace_path(fw, packet, rewrite, adjacency);
	if (unlikely(adjacency->flow_id_border) && leaves_labelled(fw, packet, rewrite) &&
	    flow_id_present(stack, packet_readable(fw, packet, stack))) {
		packet_drop(fw, packet, DROP_FLOW_ID_AT_BORDER);
		return false;
	}
	return true;
}

/* A frame of `size` bytes is going to leave by the packet's path. */
static void count_departure(struct forwarder *fw, size_t packet, const struct rewrite *rewrite,
			    uint8_t *payload, uint32_t size)
{
	flow_id_impose(fw, packet, rewrite, payload);
	if (likely(fw->trace == NULL))
		traffic_count(path_counter(fw, rewrite), size);
}

void exception_substitute(const struct exception *exception, struct rte_mbuf *mbuf)
{
	count_departure(exception->fw, exception->packet, exception->rewrite,
			rte_pktmbuf_mtod_offset(mbuf, uint8_t *, exception->kept_at),
			mbuf->pkt_len);
}

void output_any(struct forwarder *fw, size_t packet, const struct rewrite *rewrite)
{
	const struct adjacency *adjacency = fw->snapshot->adjacencies->items[rewrite->adjacency];
	bool alert = (fw->arrival[packet].flags & PACKET_ROUTER_ALERT) &&
		     leaves_labelled(fw, packet, rewrite);
	uint32_t stack_size = rewrite->stack_size + (alert ? LSE_SIZE : 0);
	uint32_t slid =
		fw->arrival[packet].flags & PACKET_SHAPED ? fw->marks[packet].slid : NO_SLICE;
	/* RFC 3032 section 3.3: the stack counts toward the link's payload. */
	bool too_big = stack_size + fw->size[packet] > adjacency->mtu;

	if (likely(!too_big && adjacency->state == ADJACENCY_READY)) {
		if (!rewrite_frame(fw, packet, rewrite, adjacency, stack_size))
			return;
		count_departure(fw, packet, rewrite, fw->header[packet], fw->mbuf[packet]->pkt_len);
		forwarder_queue(fw, fw->mbuf[packet], adjacency->port, slid,
				lse_tc(packet_fill(fw, packet)));
		return;
	}

	struct exception exception = packet_exception(fw, packet);

	exception.kind = too_big ? EXCEPTION_TOO_BIG : EXCEPTION_UNRESOLVED;
	exception.reason = too_big ? DROP_MTU_EXCEEDED : DROP_NEIGHBOR_UNRESOLVED;
	exception.link_size = adjacency->header_size;
	exception.adjacency = adjacency;
	exception.kept_at = adjacency->header_size + stack_size;
	exception.is_ip = !packet_is_switched(fw, packet);
	exception.slid = slid;
	exception.fw = fw;
	exception.packet = packet;
	exception.rewrite = rewrite;
	if (!rewrite_frame(fw, packet, rewrite, adjacency, stack_size))
		return;
	if (!too_big || fw->trace != NULL)
		count_departure(fw, packet, rewrite, fw->header[packet], fw->mbuf[packet]->pkt_len);
	fw->hooks.raise(fw, &exception);
}
