/*
 * Probes are the echo requests of `ping` and `traceroute`. Each takes a slot until it is answered
 * or its time is up, so a caller that goes away has nothing to clean up. Main thread only.
 */
#pragma once

#include "base/error.h"
#include "daemon/slowpath/echo.h"
#include "net/label.h"

#define PROBES_IN_FLIGHT_MAX 256

struct slowpath;

/* A neighbour to hand a probe to, in place of routing it. */
struct probe_path {
	uint8_t port;
	bool has_mac; /* if not, `neighbor` is resolved */
	struct mac_address mac;
	struct ip_address neighbor;
	uint8_t depth;
	uint32_t lses[STACK_IMPOSE_MAX]; /* top first */
};

struct probe_request {
	struct ip_address destination;
	bool has_source; /* if not, probe_send() sets `source` */
	struct ip_address source;
	unsigned int port; /* any port of the VRF to route in; unused with a path */
	uint8_t ttl;	   /* below 255 */
	uint8_t dscp;
	bool dont_fragment;
	uint16_t size; /* of the IP packet */
	uint64_t timeout_ns;
	bool has_path;
	struct probe_path path;
};

struct probe {
	uint16_t sequence;
	uint16_t vrf;
	uint64_t sent_ns;
	uint64_t deadline_ns;

	/* The answer. Its `stack` points into this struct. */
	bool answered;
	struct echo_answer answer;
	struct ip_address from;
	uint8_t ttl;
	uint64_t round_trip_ns;
	uint8_t stack[STACK_READ_MAX * LSE_SIZE];
};

struct probes {
	uint16_t identifier; /* random, so that Linux's pings on a TAP differ; workers read it */
	uint16_t sequence;
	struct probe slots[PROBES_IN_FLIGHT_MAX];
};

/* Returns the probe's sequence number, or a negative errno with `err` set. */
int probe_send(struct slowpath *slowpath, struct probe_request *request, struct error *err);

/* NULL if its slot has been taken over. */
const struct probe *probe_find(const struct slowpath *slowpath, uint16_t sequence);

/* False if the packet, which was routed in `vrf`, answers no probe of ours. */
bool probe_receive(struct slowpath *slowpath, const struct parsed_packet *packet, unsigned int vrf,
		   uint64_t received_ns);
