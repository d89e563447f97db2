#include "daemon/slowpath/frame.h"

#include <string.h>

static bool append(struct rte_mbuf *head, struct rte_mbuf **last, struct piece piece)
{
	for (size_t done = 0, size; done < piece.size; done += size) {
		if (rte_pktmbuf_tailroom(*last) == 0) {
			(*last)->next = rte_pktmbuf_alloc(head->pool);
			if ((*last)->next == NULL)
				return false;
			*last = (*last)->next;
			head->nb_segs++;
		}
		size = RTE_MIN(piece.size - done, rte_pktmbuf_tailroom(*last));
		memcpy(rte_pktmbuf_mtod_offset(*last, uint8_t *, (*last)->data_len),
		       (const uint8_t *)piece.bytes + done, size);
		(*last)->data_len += size;
		head->pkt_len += size;
	}
	return true;
}

struct rte_mbuf *frame_build(struct rte_mempool *pool, const struct piece *pieces, size_t count)
{
	struct rte_mbuf *head = rte_pktmbuf_alloc(pool);
	struct rte_mbuf *last = head;

	for (size_t i = 0; head != NULL && i < count; i++) {
		if (!append(head, &last, pieces[i])) {
			rte_pktmbuf_free(head);
			return NULL;
		}
	}
	return head;
}

void frame_parse(struct parsed_packet *packet, const struct rte_mbuf *mbuf, size_t link_size,
		 uint8_t scratch[FRAME_SCRATCH_SIZE])
{
	size_t size = RTE_MIN(mbuf->pkt_len, (uint32_t)FRAME_SCRATCH_SIZE);
	const uint8_t *frame = rte_pktmbuf_read(mbuf, 0, size, scratch);

	if (frame != NULL && link_size >= ETHER_HEADER_SIZE && link_size <= size)
		packet_parse(packet, frame, size, link_size);
	else
		*packet = (struct parsed_packet){0};
}
