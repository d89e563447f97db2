/* A packet's way through the router. This file is compiled once for each instruction set. */
#include "dataplane/datapath/choose.h"
#include "dataplane/datapath/ethernet_input.h"
#include "dataplane/datapath/ipv4_input.h"
#include "dataplane/datapath/ipv6_input.h"
#include "dataplane/datapath/mpls_input.h"
#include "dataplane/datapath/mpls_pop.h"
#include "dataplane/datapath/output.h"
#include "dataplane/datapath/transit.h"

void PIPELINE(struct forwarder *fw, unsigned int port, enum frame_origin origin,
	      struct rte_mbuf *const *mbufs, unsigned int count)
{
	const struct snapshot *snapshot = fw->snapshot;

	if (unlikely(snapshot->settings.marking_period_ms != 0) && fw->marker != NULL)
		marker_begin_burst(fw->marker, snapshot->settings.marking_period_ms);
	fw->origin = origin;
	fw->count = count;
	fw->group_flags = 0;
	fw->any_chain_or_alert = false;
	fw->any_switched = false;
	ethernet_input(fw, port, mbufs);
	if (fw->labelled.count != 0)
		mpls_input(fw);
	if (fw->to_pop.count != 0)
		mpls_pop(fw);
	if (fw->any_switched)
		mpls_hash_keys(fw);
	if (fw->any_switched && unlikely(snapshot->features))
		transit_features(fw);
	if (fw->ip[IP_V4].list.count != 0)
		ipv4_input(fw);
	if (fw->ip[IP_V6].list.count != 0)
		ipv6_input(fw);
	choose(fw);
	output(fw);
}
