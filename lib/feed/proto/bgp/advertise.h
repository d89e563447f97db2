/* This router's own capabilities, in BGP-LS: RFC 9088 section 5, RFC 9089 section 5, RFC 8814. */
#pragma once

#include "feed/export/local.h"
#include "feed/proto/bgp/link_state.h"
#include "feed/proto/bgp/update.h"

#define LOOPBACKS_MAX 8

/* BGP-LS has flags only in terms of an IGP, so the router appears as a member of one. */
struct bgp_identity {
	enum ls_protocol protocol;
	struct node_id node;
	struct ip_address loopbacks[LOOPBACKS_MAX]; /* these carry ELC and FLC */
	size_t loopback_count;
};

void bgp_identity_set_ospf(struct bgp_identity *identity, enum ls_protocol protocol,
			   const struct ip_address *router_id);
bool bgp_identity_equal(const struct bgp_identity *a, const struct bgp_identity *b);

/* Append UPDATEs for `peer`: the node with its depths, and each loopback with its flags. */
void bgp_advertise(struct buffer *out, const struct bgp_identity *identity,
		   const struct local_router *router, const struct code_points *codes,
		   const struct bgp_sender *peer, const struct ip_address *next_hop);
