#include "rib/predict/predict.h"

#include <errno.h>
#include <sys/param.h>

#include "base/digest.h"

#define OVERLOAD_FACTOR 1.1

/* One itinerary's traffic on its way through the network, under one placement. */
struct trip {
	struct prediction *prediction;
	struct outcome *outcome;
	const struct layout *layout;
	double traffic;
	size_t index; /* of the segment on top */
	/* If that segment starts at several routers and only one got the traffic, its index. */
	size_t only_start;
	bool failed;
};

#define EVERY_WAY SIZE_MAX

static bool outcome_start(struct outcome *outcome, const struct network *network)
{
	outcome->links = calloc(network->links.count, sizeof(*outcome->links));
	outcome->forks = calloc(network->routers.count, sizeof(*outcome->forks));
	return outcome->links != NULL && outcome->forks != NULL;
}

static void outcome_free(struct outcome *outcome, const struct network *network)
{
	for (size_t i = 0; outcome->links != NULL && i < network->links.count; i++)
		free(outcome->links[i].unsplit);
	free(outcome->links);
	free(outcome->forks);
}

int prediction_start(struct prediction *prediction)
{
	bool started = outcome_start(&prediction->even, prediction->network);

	for (size_t i = 0; i < prediction->outcome_count; i++)
		started &= outcome_start(&prediction->outcomes[i], prediction->network);
	return started ? 0 : -ENOMEM;
}

void prediction_free(struct prediction *prediction)
{
	outcome_free(&prediction->even, prediction->network);
	for (size_t i = 0; i < prediction->outcome_count; i++)
		outcome_free(&prediction->outcomes[i], prediction->network);
	free(prediction->amounts.items);
}

/* The headend hashes the packet's own headers, and so needs no EL. */
static bool is_blind(const struct trip *trip, const struct network_router *router)
{
	const struct segment *segment = &trip->layout->segments[trip->index];
	unsigned int depth = placement_entropy_depth(&trip->layout->placement, trip->index);

	if (trip->outcome == &trip->prediction->even ||
	    (segment->starts_here && router->name == segment->start.names[0]))
		return false;
	return depth == 0 || network_erld(router) < (int)depth;
}

/* Note that a blind fork gets `share` of the traffic, and return its hash of what it can read. */
static uint64_t pass_blind_fork(const struct trip *trip, const struct network_router *router,
				double share)
{
	const struct layout *layout = trip->layout;
	struct blind_fork *fork =
		&trip->outcome->forks[router - trip->prediction->network->routers.items];
	size_t end = MIN(layout->request.count, trip->index + MAX(network_erld(router), 1));
	uint64_t hash = digest_string(trip->prediction->seed, router->name);

	fork->traffic += share * trip->traffic;
	fork->segments++;
	fork->erld_needed =
		MAX(fork->erld_needed, placement_entropy_depth(&layout->placement, trip->index));
	trip->outcome->blind_traffic += share * trip->traffic;
	for (size_t i = trip->index; i < end; i++) {
		struct routers ends = segment_end(&layout->segments[i]);

		hash = digest_string(hash, ends.count > 0 ? ends.names[0] : "");
	}
	return hash;
}

/* `hash` picks one member of a bundle; if it is NULL they share the amount. */
static void load_link(struct trip *trip, const struct network_link *link, double amount,
		      const uint64_t *hash)
{
	struct link_load *load =
		&trip->outcome->links[link - trip->prediction->network->links.items];
	uint32_t members = link->config->members;

	load->load += amount;
	if (hash == NULL || members == 1)
		return;
	if (load->unsplit == NULL)
		load->unsplit = calloc(members, sizeof(*load->unsplit));
	if (load->unsplit != NULL)
		load->unsplit[digest_word(*hash, 0) % members] += amount;
	trip->failed |= load->unsplit == NULL;
}

static const struct network_link *link_of_way(const struct trip *trip, const struct span *span,
					      const struct network_router *from,
					      const struct way *ways, size_t index)
{
	uint32_t next = ways[index].next;
	size_t parallel = 0;

	for (size_t i = 0; i < index; i++)
		parallel += ways[i].next == next;
	return network_find_link(trip->prediction->network, from,
				 next < span->count ? span->routers[next].name
						    : trip->layout->segments[trip->index].sid->node,
				 parallel);
}

/* `amounts` holds what has arrived at each router of the span. */
static void cross_router(struct trip *trip, const struct span *span, size_t index, double *amounts)
{
	const struct span_router *hop = &span->routers[index];
	const struct network_router *router = network_find(trip->prediction->network, hop->name);
	size_t starts = trip->layout->segments[trip->index].start.count;
	bool blind = hop->is_fork && is_blind(trip, router);
	uint64_t hash = blind ? pass_blind_fork(trip, router, hop->share / (double)starts) : 0;
	double amount = amounts[index] / (blind ? 1 : hop->way_count);

	for (size_t i = 0; amount > 0 && i < hop->way_count; i++) {
		if (blind && i != hash % hop->way_count)
			continue;
		load_link(trip, link_of_way(trip, span, router, hop->ways, i), amount,
			  blind ? &hash : NULL);
		amounts[hop->ways[i].next] += amount;
	}
}

static void cross_span(struct trip *trip, const char *from, double amount)
{
	struct prediction *prediction = trip->prediction;
	const char *to = trip->layout->segments[trip->index].sid->node;
	const struct span *span;

	trip->failed |=
		topology_span(&prediction->network->view, from, to, SPAN_ROUTERS, &span) < 0;
	prediction->amounts.count = 0;
	for (size_t i = 0; !trip->failed && i <= span->count; i++) {
		bool is_source = i < span->count && strcmp(span->routers[i].name, from) == 0;

		trip->failed |= !VECTOR_APPEND(prediction->amounts, is_source ? amount : 0);
	}
	for (size_t i = 0; !trip->failed && i < span->count; i++)
		cross_router(trip, span, i, prediction->amounts.items);
}

static void follow_node_sid(struct trip *trip, struct routers start)
{
	for (size_t i = 0; i < start.count; i++) {
		if (trip->only_start == EVERY_WAY)
			cross_span(trip, start.names[i], trip->traffic / (double)start.count);
		else
			cross_span(trip, start.names[i], i == trip->only_start ? trip->traffic : 0);
	}
	trip->only_start = EVERY_WAY;
}

/* An adjacency SID that needs balancing stands for all the parallel links to its neighbours. */
static size_t count_links(const struct network *network, const struct network_router *router,
			  const struct segment *segment, const char *neighbor)
{
	size_t count = 1;

	while (segment_needs_balancing(segment) &&
	       network_find_link(network, router, neighbor, count) != NULL)
		count++;
	return count;
}

static void follow_adjacency_sid(struct trip *trip, const struct segment *segment)
{
	const struct network *network = trip->prediction->network;
	const struct network_router *router = network_find(network, segment->sid->node);
	const struct name_list *neighbors = &segment->sid->neighbors;
	bool forks =
		neighbors->count > 1 ||
		count_links(network, router, segment, neighbors->names[0]) > 1 ||
		network_find_link(network, router, neighbors->names[0], 0)->config->members > 1;
	bool blind = forks && is_blind(trip, router);
	uint64_t hash = blind ? pass_blind_fork(trip, router, 1) : 0;

	trip->only_start = blind ? hash % neighbors->count : EVERY_WAY;
	for (size_t i = 0; i < neighbors->count; i++) {
		size_t count = count_links(network, router, segment, neighbors->names[i]);

		for (size_t j = 0; j < count; j++) {
			const struct network_link *link =
				network_find_link(network, router, neighbors->names[i], j);

			if (!blind)
				load_link(trip, link,
					  trip->traffic / (double)(neighbors->count * count), NULL);
			else if (i == trip->only_start && j == hash / neighbors->count % count)
				load_link(trip, link, trip->traffic, &hash);
		}
	}
}

static int carry(struct prediction *prediction, struct outcome *outcome,
		 const struct layout *layout, double traffic)
{
	struct trip trip = {prediction, outcome, layout, traffic, .only_start = EVERY_WAY};

	for (; trip.index < layout->request.count; trip.index++) {
		const struct segment *segment = &layout->segments[trip.index];

		if (segment->sid != NULL && segment->sid->type == SID_NODE)
			follow_node_sid(&trip, segment->start);
		else if (segment->sid != NULL)
			follow_adjacency_sid(&trip, segment);
	}
	return trip.failed ? -ENOMEM : 0;
}

int prediction_add(struct prediction *prediction, struct itinerary *itinerary, double traffic)
{
	for (size_t i = 0; i < prediction->outcome_count; i++) {
		struct outcome *outcome = &prediction->outcomes[i];

		if (itinerary_place(itinerary, outcome->strategy) < 0 ||
		    carry(prediction, outcome, &itinerary->layout, traffic) < 0)
			return -ENOMEM;
		outcome->pairs += position_count(itinerary->layout.placement.pairs);
	}
	prediction->traffic += traffic;
	return carry(prediction, &prediction->even, &itinerary->layout, traffic);
}

double prediction_member_load(const struct prediction *prediction, const struct outcome *outcome,
			      size_t link)
{
	const struct link_load *load = &outcome->links[link];
	uint32_t members = prediction->network->links.items[link].config->members;
	double shared = load->load;
	double most = 0;

	for (uint32_t i = 0; load->unsplit != NULL && i < members; i++) {
		shared -= load->unsplit[i];
		most = MAX(most, load->unsplit[i]);
	}
	return most + shared / members;
}

bool prediction_is_overloaded(const struct prediction *prediction, const struct outcome *outcome,
			      size_t link)
{
	return prediction_member_load(prediction, outcome, link) >
	       OVERLOAD_FACTOR * prediction_member_load(prediction, &prediction->even, link);
}

struct outcome_summary prediction_summarize(const struct prediction *prediction,
					    const struct outcome *outcome)
{
	struct outcome_summary summary = {0};

	for (size_t i = 0; i < prediction->network->links.count; i++) {
		summary.busiest_link = MAX(summary.busiest_link, outcome->links[i].load);
		summary.overloaded_links += prediction_is_overloaded(prediction, outcome, i);
	}
	for (size_t i = 0; i < prediction->network->routers.count; i++)
		summary.blind_forks += outcome->forks[i].traffic > 0;
	return summary;
}
