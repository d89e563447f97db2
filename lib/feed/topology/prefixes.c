/* Groups what routers say by prefix, and draws from it their ELC and FLC and the Prefix-SIDs. */
#include "feed/topology/topology.h"
#include "net/label.h"

/* RFC 8661 section 3.2.3 */
#define MAPPING_PREFERENCE_DEFAULT 128

/* IPv4 first, then shorter, then lower: the order of RFC 8660 section 2.5.1. */
static int compare_prefixes(const struct ip_prefix *a, const struct ip_prefix *b)
{
	if (a->address.family != b->address.family)
		return COMPARE(a->address.family, b->address.family);
	if (a->length != b->length)
		return COMPARE(a->length, b->length);
	return memcmp(a->address.bytes, b->address.bytes, sizeof(a->address.bytes));
}

static int compare_reaches(const void *left, const void *right)
{
	const struct reach *a = left;
	const struct reach *b = right;
	int order = compare_prefixes(&a->prefix->ip, &b->prefix->ip);

	if (order == 0)
		order = COMPARE(a->vertex->is_cut_off, b->vertex->is_cut_off);
	return order != 0 ? order : COMPARE(a->order, b->order);
}

static int compare_destination(const void *prefix, const void *destination)
{
	return compare_prefixes(prefix,
				&((const struct destination *)destination)->reaches->prefix->ip);
}

const struct destination *topology_find_destination(const struct topology *topology,
						    const struct ip_prefix *prefix)
{
	if (topology->destinations.count == 0)
		return NULL;
	return bsearch(prefix, topology->destinations.items, topology->destinations.count,
		       sizeof(struct destination), compare_destination);
}

static unsigned int mapping_preference(const struct vertex *server)
{
	struct depth preference = server->capabilities.mapping_preference;

	return preference.known ? preference.value : MAPPING_PREFERENCE_DEFAULT;
}

static int compare_mappings(const void *left, const void *right)
{
	const struct known_mapping *a = left;
	const struct known_mapping *b = right;
	/* RFC 8665 section 4. A border router's copy does not carry the server's preference. */
	int order = COMPARE(a->mapping->is_inter_area, b->mapping->is_inter_area);

	if (order == 0)
		order = COMPARE(mapping_preference(b->server), mapping_preference(a->server));
	return order != 0 ? order : COMPARE(a->order, b->order);
}

static bool has_attributes(const struct prefix *prefix)
{
	return prefix->sid_count > 0 || prefix->elc != CLAIM_NONE;
}

/* Whether `other` makes `reach` void. Both are one router's, for one prefix. */
static bool supersedes(const struct reach *other, const struct reach *reach)
{
	if (other->advert->area != reach->advert->area ||
	    other->advert->level != reach->advert->level ||
	    other->prefix->topology != reach->prefix->topology)
		return false;
	if (reach->prefix->narrow)
		return !other->prefix->narrow;
	/* RFC 8362 section 6.2: an extended LSA may repeat a classic one, to add a SID. */
	if (reach->vertex->id.igp == IGP_OSPFV3 && other->prefix->sid_count == 0 &&
	    reach->prefix->sid_count > 0)
		return false;
	if (reach->prefix->is_nssa != other->prefix->is_nssa)
		return false;
	/* RFC 7684 section 2.1: of two sets of attributes the first counts. */
	return other->order < reach->order && has_attributes(other->prefix) &&
	       has_attributes(reach->prefix) &&
	       (reach->type == ROUTE_NONE || other->type != ROUTE_NONE);
}

static void gather_mappings(struct topology *topology, const struct vertex *vertex)
{
	bool is_self = vertex == topology->selves[vertex->id.igp];

	if (vertex->is_cut_off)
		return;
	VECTOR_FOREACH (advert, vertex->adverts)
		VECTOR_FOREACH (mapping, (*advert)->mappings)
			if (mapping->is_inter_area ? !is_self : mapping_preference(vertex) > 0)
				VECTOR_PUSH(topology->mappings,
					    (struct known_mapping){mapping, *advert, vertex,
								   topology->mappings.count});
}

/* Add a router's reaches, less those that its own others supersede. */
static void gather_from(struct topology *topology, struct vertex *vertex)
{
	VECTOR(struct reach) own = {0};
	size_t order = topology->reaches.count;
	size_t first = 0;

	VECTOR_FOREACH (advert, vertex->adverts) {
		bool is_sparse = topology_is_sparse(topology, vertex, *advert);

		VECTOR_FOREACH (prefix, (*advert)->prefixes)
			VECTOR_PUSH(own, (struct reach){prefix, *advert, vertex, order + own.count,
							is_sparse ? ROUTE_NONE : prefix->type});
	}
	VECTOR_SORT(own, compare_reaches);
	for (size_t i = 0; i < own.count; i++) {
		struct reach reach = own.items[i];
		bool is_void = false;

		if (compare_prefixes(&own.items[first].prefix->ip, &reach.prefix->ip) != 0)
			first = i;
		for (size_t j = first;
		     j < own.count && !is_void &&
		     compare_prefixes(&own.items[j].prefix->ip, &reach.prefix->ip) == 0;
		     j++)
			is_void = supersedes(&own.items[j], &reach);
		reach.order = topology->reaches.count;
		if (!is_void)
			VECTOR_PUSH(topology->reaches, reach);
	}
	free(own.items);
}

static void group_by_prefix(struct topology *topology)
{
	const struct reach *first = topology->reaches.items;

	VECTOR_FOREACH (reach, topology->reaches) {
		if (reach + 1 < topology->reaches.items + topology->reaches.count &&
		    compare_prefixes(&reach[1].prefix->ip, &reach->prefix->ip) == 0)
			continue;

		const struct reach *end = reach + 1;

		/* Routers that are cut off sort last, and count only if no other has the prefix. */
		while (!first->vertex->is_cut_off && end[-1].vertex->is_cut_off)
			end--;
		VECTOR_PUSH(topology->destinations,
			    (struct destination){.reaches = first, .reaches_end = end});
		first = reach + 1;
	}
}

/* RFC 9088 section 3: routers mark their host prefixes, so a clear flag elsewhere says nothing. */
static enum claim claim_about_originator(const struct prefix *prefix, enum claim claim)
{
	bool is_host = prefix->ip.length == ip_family_bits(prefix->ip.address.family);

	return is_host || claim == CLAIM_YES ? claim : CLAIM_NONE;
}

/* A router that sends the depth knows the flag too, so its zero means no. */
static enum claim settle(enum claim claim, struct depth depth)
{
	if (claim != CLAIM_ZERO)
		return claim;
	return depth.known ? CLAIM_NO : CLAIM_NONE;
}

/*
 * A router that redistributes a prefix may name itself as the source. An OSPF border router does
 * that only for a prefix of its own in another area.
 */
static bool is_redistributed(const struct reach *reach)
{
	return reach->vertex->id.igp == IGP_ISIS ? reach->prefix->leaked
						 : reach->prefix->is_external;
}

static void credit_claims(struct topology *topology)
{
	VECTOR_FOREACH (reach, topology->reaches) {
		const struct prefix *prefix = reach->prefix;
		struct vertex *originator = reach->vertex;

		if (prefix->elc == CLAIM_NONE || (prefix->leaked && originator->is_cut_off))
			continue;
		if (prefix->leaked)
			originator = topology_find_router_id(topology, originator->id.igp,
							     &prefix->source);
		if (originator == NULL || (originator == reach->vertex && is_redistributed(reach)))
			continue;
		originator->elc =
			claim_merge(originator->elc, claim_about_originator(prefix, prefix->elc));
		originator->flc =
			claim_merge(originator->flc, claim_about_originator(prefix, prefix->flc));
	}
	VECTOR_FOREACH (router, topology->routers) {
		(*router)->elc = settle((*router)->elc, (*router)->capabilities.erld);
		(*router)->flc = settle((*router)->flc, (*router)->capabilities.frld);
	}
}

static bool is_same_segment(const struct segment *segment, const struct vertex *advertiser,
			    const struct prefix_sid *sid)
{
	return segment->igp == advertiser->id.igp && segment->sid.algorithm == sid->algorithm &&
	       segment->sid.sid.value == sid->sid.value &&
	       segment->sid.sid.is_index == sid->sid.is_index &&
	       (sid->sid.is_index || segment->advertiser == advertiser);
}

const struct prefix_sid *reach_find_sid(const struct reach *reach, const struct segment *segment)
{
	for (size_t i = 0; i < reach->prefix->sid_count; i++) {
		const struct prefix_sid *sid =
			&reach->advert->sids.items[reach->prefix->first_sid + i];

		if (is_same_segment(segment, reach->vertex, sid))
			return sid;
	}
	return NULL;
}

static void add_segment(struct topology *topology, struct destination *destination,
			const struct vertex *advertiser, const struct prefix_sid *sid,
			bool is_of_range)
{
	for (size_t i = destination->first_segment; i < topology->segments.count; i++) {
		const struct segment *known = &topology->segments.items[i];

		/* RFC 8661 section 3.2.3: a mapping counts only where there is no other SID. */
		if (is_same_segment(known, advertiser, sid) ||
		    (sid->mapped && known->igp == advertiser->id.igp &&
		     known->sid.algorithm == sid->algorithm))
			return;
	}
	VECTOR_PUSH(topology->segments,
		    (struct segment){.destination = destination,
				     .igp = advertiser->id.igp,
				     .sid = *sid,
				     .advertiser = advertiser,
				     .is_of_range = is_of_range,
				     .is_cut_off = destination->reaches->vertex->is_cut_off});
	destination->segment_count = topology->segments.count - destination->first_segment;
}

static void add_advertised(struct topology *topology, struct destination *destination,
			   const struct reach *reach, bool mapped)
{
	const uint64_t *algorithms = reach->vertex->capabilities.algorithms;
	char text[IP_TEXT_SIZE];

	for (size_t i = 0; i < reach->prefix->sid_count; i++) {
		const struct prefix_sid *sid =
			&reach->advert->sids.items[reach->prefix->first_sid + i];

		if (sid->mapped != mapped)
			continue;
		/* RFC 8667 section 2.1, RFC 8665 section 5 */
		if (sid->algorithm == 0 || reach->prefix->leaked ||
		    (algorithms[sid->algorithm / 64] >> sid->algorithm % 64 & 1))
			add_segment(topology, destination, reach->vertex, sid, false);
		else if (!reach->vertex->is_cut_off)
			pdu_log_warning(
				topology->log,
				"%s: the SID of %s is ignored: the router does not advertise algorithm %u",
				reach->vertex->name, ip_prefix_format(&reach->prefix->ip, text),
				sid->algorithm);
	}
}

static __uint128_t prefix_number(const struct ip_prefix *prefix)
{
	__uint128_t number = 0;

	for (size_t i = 0; i < IP_ADDRESS_SIZE; i++)
		number = number << 8 | prefix->address.bytes[i];
	return prefix->length > 0 ? number >> (8 * IP_ADDRESS_SIZE - prefix->length) : 0;
}

static void add_mapped(struct topology *topology, struct destination *destination,
		       const struct known_mapping *known)
{
	const struct ip_prefix *prefix = &destination->reaches->prefix->ip;
	const struct mapping *mapping = known->mapping;

	if (prefix->address.family != mapping->first.address.family ||
	    prefix->length != mapping->first.length || !mapping->sid.sid.is_index)
		return;

	__uint128_t offset = prefix_number(prefix) - prefix_number(&mapping->first);
	struct prefix_sid sid = {mapping->sid.sid, mapping->sid.algorithm, .mapped = true};

	sid.sid.value += (uint32_t)offset;
	if (offset < mapping->count && sid.sid.value <= LABEL_MAX)
		add_segment(topology, destination, known->server, &sid, true);
}

/*
 * By index, and the winner first (RFC 8660 section 2.5.1): that of the preferred IGP, then by
 * prefix, which is the order of the destinations, then by algorithm.
 */
static int compare_indexes(const void *left, const void *right)
{
	const struct segment *a = *(const struct segment *const *)left;
	const struct segment *b = *(const struct segment *const *)right;
	int order = COMPARE(a->sid.sid.value, b->sid.sid.value);

	if (order == 0)
		order = COMPARE(a->is_cut_off, b->is_cut_off);
	if (order == 0)
		order = COMPARE(a->igp, b->igp);
	if (order == 0)
		order = COMPARE(a->destination, b->destination);
	if (order == 0)
		order = COMPARE(a->sid.algorithm, b->sid.algorithm);
	return order != 0 ? order : COMPARE(a, b);
}

static void resolve_collisions(struct topology *topology)
{
	VECTOR(struct segment *) indexed = {0};
	const struct segment *winner = NULL;
	char kept[IP_TEXT_SIZE], lost[IP_TEXT_SIZE];

	VECTOR_FOREACH (segment, topology->segments)
		if (segment->sid.sid.is_index)
			VECTOR_PUSH(indexed, segment);
	VECTOR_SORT(indexed, compare_indexes);
	VECTOR_FOREACH (each, indexed) {
		struct segment *segment = *each;

		if (winner == NULL || winner->sid.sid.value != segment->sid.sid.value)
			winner = segment;
		segment->overruled = segment->destination != winner->destination ||
				     segment->sid.algorithm != winner->sid.algorithm;
		if (segment->overruled && segment->is_cut_off == winner->is_cut_off)
			pdu_log_warning(
				topology->log,
				"index %u is given to both %s and %s; the first keeps it",
				segment->sid.sid.value,
				ip_prefix_format(&winner->destination->reaches->prefix->ip, kept),
				ip_prefix_format(&segment->destination->reaches->prefix->ip, lost));
	}
	free(indexed.items);
}

/* The owners' SIDs come first, then ranges, then the mapped SIDs that border routers pass on. */
static void add_segments(struct topology *topology, struct destination *destination)
{
	const struct reach *end = destination->reaches_end;

	destination->first_segment = topology->segments.count;
	for (const struct reach *reach = destination->reaches; reach < end; reach++)
		add_advertised(topology, destination, reach, false);
	VECTOR_FOREACH (mapping, topology->mappings)
		add_mapped(topology, destination, mapping);
	for (const struct reach *reach = destination->reaches; reach < end; reach++)
		add_advertised(topology, destination, reach, true);
}

void topology_gather_prefixes(struct topology *topology)
{
	VECTOR_FOREACH (vertex, topology->vertices) {
		gather_from(topology, *vertex);
		gather_mappings(topology, *vertex);
	}
	VECTOR_SORT(topology->reaches, compare_reaches);
	VECTOR_SORT(topology->mappings, compare_mappings);
	group_by_prefix(topology);
	credit_claims(topology);
	VECTOR_FOREACH (destination, topology->destinations)
		add_segments(topology, destination);
	resolve_collisions(topology);
}
