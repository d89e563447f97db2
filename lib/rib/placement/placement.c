#include "rib/placement/placement.h"

#include <assert.h>
#include <sys/param.h>

#include "rib/placement/search.h"

/* Under a single label the EL is at depth 3, so a router that reads less gains nothing. */
#define ERLD_USEFUL_MIN (1 + PAIR_LABELS)

const char *placement_name(enum placement_strategy strategy)
{
	static const char *const names[] = {
		[PLACEMENT_OPTIMAL] = "optimal",   [PLACEMENT_RFC8662] = "rfc8662",
		[PLACEMENT_BOTTOM] = "bottom",	   [PLACEMENT_NONE] = "none",
		[PLACEMENT_BALANCED] = "balanced",
	};

	return names[strategy];
}

void reach_add(struct reach *reach, int depth, double weight)
{
	for (int i = 0; i <= MIN(depth, STACK_IMPOSE_MAX); i++)
		reach->weights[i] += weight;
}

static size_t deepest(uint32_t positions)
{
	size_t position = 0;

	while ((positions >>= 1) != 0)
		position++;
	return position;
}

/* The number of stack entries above `segment`. */
static unsigned int offset_of(const struct placement *placement, size_t segment)
{
	uint32_t above = position_bit(segment) - 1;

	return segment + PAIR_LABELS * position_count(placement->pairs & above) +
	       TRIPLE_LABELS * position_count(placement->triples & above);
}

unsigned int placement_entropy_depth(const struct placement *placement, size_t segment)
{
	if (placement->pairs >> segment == 0)
		return 0;

	size_t nearest = segment + __builtin_ctz(placement->pairs >> segment);

	return offset_of(placement, nearest) - offset_of(placement, segment) + 1 + PAIR_LABELS;
}

unsigned int placement_flow_depth(const struct placement *placement, size_t segment)
{
	if (placement->triples >> segment == 0)
		return 0;

	size_t nearest = segment + __builtin_ctz(placement->triples >> segment);

	return offset_of(placement, nearest + 1) - offset_of(placement, segment);
}

double placement_served(const struct placement_request *request, const struct placement *placement)
{
	double served = 0;

	for (size_t i = 0; placement->pairs >> i != 0; i++)
		if (request->segments[i].balance)
			served += reach_at(&request->segments[i].erld,
					   placement_entropy_depth(placement, i));
	return served;
}

double placement_measured(const struct placement_request *request,
			  const struct placement *placement)
{
	double measured = 0;

	for (size_t i = 0; placement->triples >> i != 0; i++)
		measured +=
			reach_at(&request->segments[i].frld, placement_flow_depth(placement, i));
	return measured;
}

static uint32_t pair_positions(const struct placement_request *request)
{
	uint32_t allowed = 0;

	if (request->strategy == PLACEMENT_NONE && !request->markers)
		return 0;
	for (size_t i = 0; i < request->count; i++)
		if (request->segments[i].pair_allowed)
			allowed |= position_bit(i);
	return allowed;
}

static uint32_t search_pairs(const struct placement_request *request, uint32_t allowed,
			     uint32_t triples, unsigned int budget)
{
	struct search search;
	unsigned int offset = 0;

	search.count = request->count;
	search.allowed = allowed;
	search.required = 0;
	search.most = MIN(budget, position_count(allowed));
	search.fewest = request->markers ? search.most : 1;
	for (size_t i = 0; i < request->count; i++) {
		const struct placement_segment *segment = &request->segments[i];

		search.segments[i].reach = segment->balance ? &segment->erld : NULL;
		search.segments[i].offset = offset;
		search.segments[i].label_offset = offset + PAIR_LABELS;
		offset += triples & position_bit(i) ? 1 + TRIPLE_LABELS : 1;
	}
	return search_best(&search);
}

/*
 * The sample algorithm of RFC 8662 section 8. The ERLD of a segment is the smallest known ERLD
 * among its readers (section 7.2.1). The RFC's loop goes on while there is room "or" there are
 * labels left, which would overrun the stack, so this one needs both.
 */
static uint32_t scan_upward(const struct placement_request *request, uint32_t allowed,
			    uint32_t triples, unsigned int budget)
{
	struct placement placement = {.pairs = position_bit(deepest(allowed)), .triples = triples};

	for (size_t i = deepest(allowed); i-- > 0 && position_count(placement.pairs) < budget;) {
		const struct reach *erld = &request->segments[i].erld;
		double known = reach_at(erld, 0);

		if ((allowed & position_bit(i)) && reach_at(erld, ERLD_USEFUL_MIN) == known &&
		    reach_at(erld, placement_entropy_depth(&placement, i)) < known)
			placement.pairs |= position_bit(i);
	}
	return placement.pairs;
}

/* Place the pairs anew, in the room that the triples leave. */
static void place_pairs(const struct placement_request *request, struct placement *placement)
{
	unsigned int triples = position_count(placement->triples) + placement->service_triple;
	unsigned int budget = (request->room - TRIPLE_LABELS * triples) / PAIR_LABELS;
	uint32_t allowed = pair_positions(request);

	if (allowed == 0 || budget == 0)
		placement->pairs = 0;
	else if (request->markers || placement_searches(request->strategy))
		placement->pairs = search_pairs(request, allowed, placement->triples, budget);
	else if (request->strategy == PLACEMENT_RFC8662)
		placement->pairs = scan_upward(request, allowed, placement->triples, budget);
	else
		placement->pairs = position_bit(deepest(allowed));
}

/*
 * Keep the triples that are placed, and add the fewest copies that let the most readers read the
 * Flow-ID (RFC 9714 section 6).
 */
static uint32_t search_triples(const struct placement_request *request,
			       const struct placement *placement, unsigned int most)
{
	struct search search = {
		.count = request->count, .required = placement->triples, .fewest = 1, .most = most};
	unsigned int offset = 0;

	for (size_t i = 0; i < request->count; i++) {
		if (request->segments[i].triple_allowed)
			search.allowed |= position_bit(i);
		search.segments[i].reach = &request->segments[i].frld;
		search.segments[i].offset = offset;
		offset += placement->pairs & position_bit(i) ? 1 + PAIR_LABELS : 1;
		search.segments[i].label_offset = offset + TRIPLE_LABELS - 1;
	}
	return search_best(&search);
}

/* Add or take out the copy under one segment, if that reaches more readers or saves a triple. */
static bool reconsider_copy(const struct placement_request *request, struct placement *placement,
			    size_t segment, unsigned int most)
{
	struct placement other = *placement;

	other.triples ^= position_bit(segment);
	if (!request->segments[segment].triple_allowed || position_count(other.triples) > most)
		return false;
	place_pairs(request, &other);

	double before = placement_measured(request, placement);
	double after = placement_measured(request, &other);

	if (after < before || (after == before && other.triples > placement->triples))
		return false;
	*placement = other;
	return true;
}

/*
 * Pairs and triples compete for depth: a copy of the triple pushes the ELs under it deeper, and a
 * pair added to make up for that pushes the Flow-ID deeper. So triples and pairs are placed in turn
 * until no copy is added. A second pass then reconsiders each copy, since some may no longer help
 * any reader. Pairs are always placed last, so they are the best for the triples that remain.
 */
static void repeat_triple(const struct placement_request *request, struct placement *placement,
			  unsigned int most)
{
	uint32_t triples;

	while ((triples = search_triples(request, placement, most)) != placement->triples) {
		placement->triples = triples;
		place_pairs(request, placement);
	}
	for (bool improved = true; improved;) {
		improved = false;
		for (size_t i = request->count - 1; i-- > 0;)
			improved |= reconsider_copy(request, placement, i, most);
	}
}

struct placement placement_decide(const struct placement_request *request)
{
	struct placement placement = {0};
	unsigned int room = request->room;

	assert(request->count <= PLACEMENT_SEGMENTS_MAX && room <= STACK_IMPOSE_MAX);
	if (room >= PAIR_LABELS && pair_positions(request) != 0)
		room -= PAIR_LABELS;

	unsigned int spare_triples = room / TRIPLE_LABELS;

	if (request->transport_triple && spare_triples > 0 && request->count > 0 &&
	    request->segments[request->count - 1].triple_allowed) {
		placement.triples = position_bit(request->count - 1);
		spare_triples--;
	}
	if (request->service_triple && spare_triples > 0) {
		placement.service_triple = true;
		spare_triples--;
	}
	place_pairs(request, &placement);
	if (placement.triples != 0 && spare_triples > 0)
		repeat_triple(request, &placement, 1 + spare_triples);
	return placement;
}
