#include "daemon/slowpath/announcer.h"

#include <bsd/stdlib.h>

#include "base/digest.h"
#include "daemon/slowpath/internal.h"

/* RFC 4861 section 7.2.6. It also covers the repeats that RFC 3810 and RFC 5227 ask for. */
#define ROUNDS 3
#define ROUND_INTERVAL_MS 1000

/* RFC 3810 section 9.12, with the default timers. */
#define VERSION_1_QUERIER_NS (260 * NS_PER_SECOND)

static const struct ip_address all_routers = {IP_V6, {0xff, 0x02, [15] = 2}};

static const struct port *port_of(const struct announcer *announcer)
{
	return slowpath_port(announcer->slowpath, announcer->port);
}

static bool runs_ipv6(const struct announcer *announcer)
{
	const struct port *port = port_of(announcer);

	for (size_t i = 0; i < port->address_count; i++)
		if (port->addresses[i].address.family == IP_V6)
			return true;
	return announcer->has_ipv6_nexthop;
}

/* --- MLD --- */

/*
 * The groups that the port listens to, by an index that runs to group_index_end(): all routers, and
 * the solicited-node group of each address. False for an index that has no group.
 */
static bool group_at(const struct port *port, size_t index, struct ip_address *group)
{
	struct ip_address own = index < port->address_count ? port->addresses[index].address
							    : port_link_local(port);

	*group = index > port->address_count ? all_routers : ipv6_solicited_node(&own);
	return own.family == IP_V6;
}

static size_t group_index_end(const struct port *port)
{
	return port->address_count + 2;
}

static bool listens_to(const struct port *port, const struct ip_address *wanted)
{
	struct ip_address group;

	for (size_t i = 0; i < group_index_end(port); i++)
		if (group_at(port, i, &group) && address_equal(&group, wanted))
			return true;
	return false;
}

static void report_groups(struct announcer *announcer, enum mld_report_kind kind)
{
	const struct port *port = port_of(announcer);
	struct ip_address groups[MLD_GROUPS_PER_REPORT];
	uint8_t frame[MLD_FRAME_SIZE_MAX];
	size_t count = 0;

	if (monotonic_ns() < announcer->version_1_until_ns)
		kind = MLD_VERSION_1;
	for (size_t i = 0; i < group_index_end(port); i++) {
		count += group_at(port, i, &groups[count]);
		if (count == (kind == MLD_VERSION_1 ? 1 : ARRAY_SIZE(groups)) ||
		    i + 1 == group_index_end(port)) {
			slowpath_send_control(announcer->slowpath, announcer->port, frame,
					      mld_write_report(frame, port, kind, groups, count));
			count = 0;
		}
	}
}

static void answer_query(struct loop_timer *timer)
{
	report_groups(CONTAINER_OF(timer, struct announcer, answer), MLD_LISTENING);
}

/* RFC 3810 sections 6.2 and 8.2.1. A query for one of our few groups is answered with them all. */
void announcer_hear_query(struct slowpath *slowpath, unsigned int port,
			  const struct mld_query *query)
{
	struct announcer *announcer = &slowpath->announcers[port];
	uint32_t delay_ms = arc4random_uniform(query->delay_max_ms);
	uint64_t now_ns = monotonic_ns();

	if (announcer->identity == 0 || !runs_ipv6(announcer))
		return;
	if (query->is_version_1)
		announcer->version_1_until_ns = now_ns + VERSION_1_QUERIER_NS;
	if (!address_is_unspecified(&query->group) &&
	    !listens_to(port_of(announcer), &query->group))
		return;
	announcer->answer.expired = answer_query;
	if (!announcer->answer.armed ||
	    now_ns + delay_ms * NS_PER_MS < announcer->answer.deadline_ns)
		loop_timer_start(slowpath->loop, &announcer->answer, delay_ms);
}

/* --- Announcements --- */

static void announce_address(struct announcer *announcer, const struct ip_address *own)
{
	uint8_t frame[DISCOVERY_FRAME_SIZE_MAX];

	slowpath_send_control(announcer->slowpath, announcer->port, frame,
			      discovery_write_announcement(frame, port_of(announcer), own));
}

static void announce(struct loop_timer *timer)
{
	struct announcer *announcer = CONTAINER_OF(timer, struct announcer, round);
	const struct port *port = port_of(announcer);
	struct ip_address link_local = port_link_local(port);

	if (runs_ipv6(announcer)) {
		report_groups(announcer, MLD_JOIN);
		announce_address(announcer, &link_local);
	}
	for (size_t i = 0; i < port->address_count; i++)
		announce_address(announcer, &port->addresses[i].address);
	if (--announcer->rounds_left > 0)
		loop_timer_start(announcer->slowpath->loop, timer, ROUND_INTERVAL_MS);
}

static uint64_t identity_of(const struct announcer *announcer)
{
	const struct port *port = port_of(announcer);
	uint64_t digest = digest_bytes(runs_ipv6(announcer), &port->mac, sizeof(port->mac));

	digest = digest_bytes(digest ^ port->qinq_type, port->vlans, sizeof(port->vlans));
	return digest_bytes(digest, port->addresses,
			    port->address_count * sizeof(*port->addresses));
}

void announcer_follow_port(struct slowpath *slowpath, unsigned int port)
{
	struct announcer *announcer = &slowpath->announcers[port];

	announcer->slowpath = slowpath;
	announcer->port = port;
	if (!slowpath_is_live(slowpath) || slowpath->live.link_down[port]) {
		announcer_stop(announcer);
	} else if (announcer->identity != identity_of(announcer)) {
		announcer->identity = identity_of(announcer);
		announcer->rounds_left = ROUNDS;
		announcer->round.expired = announce;
		loop_timer_start(slowpath->loop, &announcer->round, 0);
	}
}

void announcer_enable_ipv6(struct slowpath *slowpath, unsigned int port)
{
	slowpath->announcers[port].has_ipv6_nexthop = true;
	announcer_follow_port(slowpath, port);
}

void announcer_stop(struct announcer *announcer)
{
	announcer->identity = 0;
	loop_timer_stop(&announcer->round);
	loop_timer_stop(&announcer->answer);
}
