/* Carries frames between ports and their TAPs, so that Linux can run routing protocols. */
#pragma once

#include <net/if.h>

#include "base/error.h"
#include "base/vector.h"
#include "daemon/slowpath/punt.h"
#include "rib/model/config.h"

struct slowpath;

typedef VECTOR(struct ip_prefix) address_list;

struct host_tap {
	struct loop_watch watch;
	struct slowpath *slowpath;
	char name[IFNAMSIZ];	/* empty while the port has no TAP */
	uint64_t place;		/* a digest of its VRF and its namespace */
	address_list addresses; /* that we have given it */
};

struct host {
	_Atomic uint64_t attached; /* a bit for each port with a TAP */
	struct host_tap taps[PORT_MAX];
};

/* Any thread. The rest is for the main thread. */
static inline bool host_is_attached(const struct host *host, unsigned int port)
{
	return (atomic_load_explicit(&host->attached, memory_order_relaxed) >> port & 1) != 0;
}

/* Create or adjust the TAP of a port, if it needs one. It reads the model. */
int host_follow_port(struct slowpath *slowpath, unsigned int port, struct error *err);
void host_follow_link(struct slowpath *slowpath, unsigned int port);

/* Takes the frame of a PUNT_HOST. */
void host_deliver(struct slowpath *slowpath, const struct punt *punt);

void host_close(struct slowpath *slowpath);
