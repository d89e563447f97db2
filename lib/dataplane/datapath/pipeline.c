/* A packet's way through the router. This file is compiled once for each instruction set. */
#include "dataplane/datapath/ethernet_input.h"
#include "dataplane/datapath/ipv4_input.h"
#include "dataplane/datapath/ipv6_input.h"
#include "dataplane/datapath/mpls_input.h"
#include "dataplane/datapath/output.h"

void PIPELINE(struct forwarder *fw, unsigned int port, enum frame_origin origin,
	      struct rte_mbuf *const *mbufs, unsigned int count)
{
	if (unlikely(fw->snapshot->settings.marking_period_ms != 0) && fw->marker != NULL)
		marker_begin_burst(fw->marker, fw->snapshot->settings.marking_period_ms);
	fw->origin = origin;
	ethernet_input(fw, port, mbufs, count);
	if (fw->mpls.count != 0)
		mpls_input(fw);
	if (fw->ip[IP_V4].count != 0)
		ipv4_input(fw);
	if (fw->ip[IP_V6].count != 0)
		ipv6_input(fw);
	output(fw, count);
}
