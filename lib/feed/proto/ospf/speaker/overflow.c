/*
 * The limit of the database. An LSA for which there is no room is acknowledged and dropped, so the
 * adjacencies stay up and quiet. This router's routes may then differ from those of the others, so
 * it is overloaded until there is room again and it has fetched what it missed.
 */
#include "feed/proto/ospf/speaker/instance.h"

#define REVIEW_MS 30000

/* LSAs can be large, so the limit also bounds their bytes: to this many for each. */
#define BYTES_PER_LSA 512

struct usage {
	size_t count, bytes;
};

static void add_usage(struct usage *usage, const struct ospf_scope *scope)
{
	usage->count += scope->store.count;
	usage->bytes += scope->store.bytes;
}

static struct usage usage_of(const struct ospf *ospf)
{
	struct usage usage = {0};

	add_usage(&usage, &ospf->as_scope);
	AREA_FOREACH (area, ospf)
		add_usage(&usage, &area->scope);
	INTERFACE_FOREACH (interface, ospf)
		add_usage(&usage, &interface->scope);
	return usage;
}

/* A flood of external routes is the likely cause, and must leave room for the routers and links. */
static size_t limit_for(const struct ospf *ospf, bool is_external)
{
	size_t limit = ospf->config->max_lsas;

	return is_external ? limit - limit / 10 : limit;
}

static bool has_room(const struct ospf *ospf, struct overflow_need need)
{
	struct usage usage = usage_of(ospf);
	size_t limit = limit_for(ospf, need.is_external);

	return (!need.is_new || usage.count < limit) &&
	       (need.bytes == 0 || usage.bytes + need.bytes <= limit * BYTES_PER_LSA);
}

static struct overflow_need need_of(const struct ospf_scope *scope, const struct lsa_header *header,
				    const struct flood_entry *old)
{
	bool is_nssa = scope->ospf->igp == IGP_OSPFV2
			       ? header->type == V2_NSSA_LSA
			       : (header->type & ~V3_EXTENDED) == V3_NSSA_LSA;
	size_t old_size = old != NULL ? old->size : 0;

	return (struct overflow_need){
		.is_external = is_nssa || scope == &scope->ospf->as_scope,
		.is_new = old == NULL,
		.bytes = header->size > old_size ? header->size - old_size : 0,
	};
}

static void fetch_again(struct ospf *ospf)
{
	ospf->overflow.state = OVERFLOW_FETCHING;
	INTERFACE_FOREACH (interface, ospf)
		NEIGHBOR_FOREACH (neighbor, interface)
			if (neighbor->state > NEIGHBOR_EXSTART)
				neighbor_set_state(neighbor, NEIGHBOR_EXSTART,
						   "the database has room again for what it lacks");
}

static void on_review(struct timer *timer)
{
	struct ospf *ospf = CONTAINER_OF(timer, struct ospf, overflow.timer);

	if (ospf->overflow.state == OVERFLOW_FETCHING && ospf->exchanging == 0) {
		overflow_reset(ospf);
		log_info("%s: the database is whole again, and max-metric ends", ospf_name(ospf));
		advertise_soon(ospf);
		return;
	}
	if (ospf->overflow.state == OVERFLOW_FULL && has_room(ospf, ospf->overflow.refused))
		fetch_again(ospf);
	timer_start(&ospf->timers, timer, REVIEW_MS);
}

static void refuse(struct ospf *ospf, const struct lsa_header *header, struct overflow_need need)
{
	struct overflow *overflow = &ospf->overflow;

	overflow->refused = need;
	if (overflow->state == OVERFLOW_FULL)
		return;
	log_error(
		"%s: the database is full (max_lsas is %u): LSA %s of %s and further ones are dropped, and this router advertises max-metric until there is room",
		ospf_name(ospf), ospf->config->max_lsas, DOTTED(header->id),
		DOTTED(header->router));
	overflow->state = OVERFLOW_FULL;
	ospf->protocol.lacks_room = true;
	overflow->timer.expired = on_review;
	timer_start(&ospf->timers, &overflow->timer, REVIEW_MS);
	advertise_soon(ospf);
}

bool overflow_admits(const struct ospf_scope *scope, const struct lsa_header *header,
		     const struct flood_entry *old)
{
	struct overflow_need need = need_of(scope, header, old);

	if (has_room(scope->ospf, need))
		return true;
	/* Nothing is missed with the flush of an LSA that this router does not have. */
	if (old != NULL || header->age_s != LSA_MAX_AGE_S)
		refuse(scope->ospf, header, need);
	return false;
}

bool overflow_admits_request(const struct ospf_neighbor *neighbor, const struct ospf_scope *scope,
			     const struct lsa_header *header)
{
	struct overflow_need need = need_of(scope, header, NULL);

	if (neighbor->exchange.requests_by_key.count < limit_for(scope->ospf, need.is_external))
		return true;
	refuse(scope->ospf, header, need);
	return false;
}

void overflow_reset(struct ospf *ospf)
{
	timer_stop(&ospf->overflow.timer);
	ospf->overflow.state = OVERFLOW_NONE;
	ospf->protocol.lacks_room = false;
}
