/* How a packet joins the IP stage of its family, if stage 1 has not sorted it there. */
#pragma once

#include "dataplane/datapath/stage.h"

/*
 * For a packet that stands at a whole fixed header, which may be all that it has. `carried_ttl` is
 * as in struct ip_worklist.
 */
static __rte_always_inline void ip_enlist(struct forwarder *fw, size_t packet, uint32_t carried_ttl)
{
	const bool ipv4 = fw->ethertype[packet] == ETHERTYPE_IP;
	struct ip_worklist *waiting = &fw->ip[ipv4 ? IP_V4 : IP_V6];
	uint32_t *words = fw->head[packet].words;

	if (ipv4 && likely(fw->size[packet] >= IPV4_HEADER_SIZE + PORTS_SIZE))
		memcpy(words, fw->header[packet], IPV4_HEADER_SIZE + PORTS_SIZE);
	else if (ipv4)
		memcpy(words, fw->header[packet], IPV4_HEADER_SIZE);
	waiting->carried_ttls[waiting->list.count] = carried_ttl;
	worklist_add(&waiting->list, packet);
}
