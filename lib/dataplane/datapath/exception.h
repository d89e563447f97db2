/* A packet that the data path cannot finish with, on its way to the slow path. */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/datapath/drop.h"
#include "snapshot/ports.h"

enum exception_kind {
	/* The frame is as it arrived. */
	EXCEPTION_LOCAL, /* to an own, multicast, broadcast or link-local address, or not IP */
	EXCEPTION_TTL_EXPIRED,	/* of the IP header or a label */
	EXCEPTION_NO_ROUTE,	/* or none with a usable path */
	EXCEPTION_BEYOND_SCOPE, /* IPv6 from a link-local address, for another link */

	/* The frame is as it would leave, with a destination MAC of zero if none is known yet. */
	EXCEPTION_TOO_BIG,
	EXCEPTION_UNRESOLVED,
};

struct exception {
	enum exception_kind kind;
	struct rte_mbuf *mbuf;	   /* may be a chain */
	enum drop_reason reason;   /* what to count if nothing better is done with it */
	uint8_t port;		   /* of arrival */
	uint16_t vrf;		   /* its port's, or that of the local label that it came under */
	struct mac_address sender; /* the source MAC that it arrived with */
	bool arrived_labelled;
	uint8_t link_size; /* the Ethernet header with its tags; the EtherType ends it */

	/* For a frame as it would leave. Like all tables, valid only during the call. */
	const struct adjacency *adjacency;
	uint16_t kept_at; /* where the labels that were imposed end, from the start of the frame */
	bool is_ip; /* an IP header is known to lie there; if not, more labels or any payload may */
	uint32_t slid; /* or UINT32_MAX */
	struct forwarder *fw;
	size_t packet;
	const struct rewrite *rewrite;
};

/*
 * A frame that is too big has not been counted on its path, and its Flow-IDs are not filled in.
 * Call this for each fragment that is sent in its place. It counts the fragment and fills in its
 * Flow-IDs (RFC 9341 section 6). Up to `kept_at`, the fragment must be like the frame.
 */
void exception_substitute(const struct exception *exception, struct rte_mbuf *mbuf);
