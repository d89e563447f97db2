/* Which store an LSA belongs in, and how the stores of feed/igp behave for OSPF. */
#include "feed/proto/ospf/speaker/instance.h"

#define V3_SCOPE_MASK 0x6000
#define V3_SCOPE_AREA 0x2000

static void seal(struct flood_store *store, struct flood_header *header, const uint8_t *body,
		 size_t size, struct buffer *lsa)
{
	lsa_seal(CONTAINER_OF(store, struct ospf_scope, store)->ospf->igp, header, body, size, lsa);
}

static void changed(struct flood_entry *entry)
{
	const struct ospf_scope *scope = scope_of_entry(entry);
	struct ospf *ospf = scope->ospf;
	struct decoder *decoder = ospf->protocol.host->decoder;
	struct stored_lsa lsa = {ospf->igp, scope->area != NULL ? scope->area->config.id : 0,
				 entry->bytes, entry->size};
	struct advert own = {0};
	struct advert *advert = ospf->decoded != NULL ? ospf->decoded : &own;

	if (!entry->purged && advert == &own)
		ospf_decode_stored(decoder, &lsa, advert);
	ospf_update_lsdb(decoder, &lsa, !entry->purged && advert->node.size != 0 ? advert : NULL);
	/* An OSPFv3 DR repeats the prefixes of its neighbours' link-LSAs. */
	if (scope->interface != NULL && scope->interface->state == INTERFACE_DESIGNATED)
		advertise_soon(ospf);
}

static void flood(struct flood_entry *entry)
{
	flooding_send(entry, NULL);
}

static bool keeps_purges(const struct flood_store *store)
{
	return CONTAINER_OF(store, struct ospf_scope, store)->ospf->exchanging > 0;
}

/*
 * Appendix B has a fixed MinLSInterval of 5 s. Like other routers, this one starts lower and backs
 * off to that. It stays above MinLSArrival, 1 s, within which a neighbour discards an instance.
 */
static const struct flood_rules rules = {
	.lifetime_ms = LSA_MAX_AGE_S * INT64_C(1000),
	.refresh_ms = 1800000,
	.hold_min_ms = 1100,
	.hold_max_ms = 5000,
	.purge_hold_ms = 2000,
	.wrap_wait_ms = 1000,
	.seal = seal,
	.changed = changed,
	.flood = flood,
	.keeps_purges = keeps_purges,
};

void scope_init(struct ospf_scope *scope, struct ospf *ospf, struct ospf_area *area,
		struct ospf_interface *interface)
{
	*scope = (struct ospf_scope){
		{.rules = &rules, .timers = &ospf->timers}, ospf, area, interface};
}

bool scope_reaches(const struct ospf_scope *scope, const struct ospf_interface *interface)
{
	if (scope->interface != NULL)
		return scope->interface == interface;
	return scope->area != NULL ? scope->area == interface->area
				   : interface->area->config.type == AREA_NORMAL;
}

static struct ospf_scope *v2_scope(struct ospf_interface *interface, uint16_t type)
{
	if (type == V2_LINK_OPAQUE_LSA)
		return &interface->scope;
	if (type == V2_EXTERNAL_LSA || type == V2_AS_OPAQUE_LSA)
		return &interface->ospf->as_scope;
	if ((type >= V2_ROUTER_LSA && type <= V2_BOUNDARY_SUMMARY_LSA) || type == V2_NSSA_LSA ||
	    type == V2_AREA_OPAQUE_LSA)
		return &interface->area->scope;
	return NULL;
}

/* RFC 5340 section 4.5.2: an unknown type stays on its link, unless it has the U bit. */
static struct ospf_scope *v3_scope(struct ospf_interface *interface, uint16_t type)
{
	bool is_known = (type >= V3_ROUTER_LSA && type <= V3_INTER_AREA_ROUTER_LSA) ||
			type == V3_EXTERNAL_LSA || type == V3_NSSA_LSA ||
			type == V3_INTRA_AREA_PREFIX_LSA;
	uint16_t scope = type & V3_SCOPE_MASK;

	if (scope == V3_SCOPE_MASK)
		return NULL;
	if (scope == 0 || !(is_known || (type & V3_FLOODED_IF_UNKNOWN)))
		return &interface->scope;
	return scope == V3_SCOPE_AREA ? &interface->area->scope : &interface->ospf->as_scope;
}

struct ospf_scope *scope_for(struct ospf_interface *interface, uint16_t type)
{
	bool is_v2 = interface->ospf->igp == IGP_OSPFV2;
	struct ospf_scope *scope = is_v2 ? v2_scope(interface, type) : v3_scope(interface, type);

	if (type == (is_v2 ? V2_NSSA_LSA : V3_NSSA_LSA) &&
	    interface->area->config.type != AREA_NSSA)
		return NULL;
	return scope != NULL && scope_reaches(scope, interface) ? scope : NULL;
}

void scope_visit_all(struct ospf *ospf, void (*visit)(struct flood_store *store))
{
	visit(&ospf->as_scope.store);
	AREA_FOREACH (area, ospf)
		visit(&area->scope.store);
	INTERFACE_FOREACH (interface, ospf)
		visit(&interface->scope.store);
}
