#include "feed/topology/far_ends.h"

/* For one neighbour. Matching is cubic, and anyone on a link can send addresses. */
#define CLUES_MAX 256
#define IDENTIFIED UINT8_MAX

/* The least trusted first. */
enum clue_kind {
	CLUE_SUBNET,	       /* both routers advertise it; there is no address */
	CLUE_LISTED_ROUTER_ID, /* in such a subnet, but it may be a loopback all the same */
	CLUE_LINK_LOCAL,       /* from a hello */
	CLUE_LISTED,	       /* in the address list of an LSP, and in a subnet of this router's */
	CLUE_HEARD,	       /* from a hello */
	CLUE_HEARD_IN_SUBNET,
	CLUE_STATED, /* by the neighbour, for one of its links to this router */
};

/* A sign of one link to the neighbour. A link may leave several. */
struct clue {
	enum clue_kind kind;
	struct ip_address address;
	uint32_t interface;	     /* the neighbour's ID for the link, or 0 */
	const struct advert *hello;  /* or NULL */
	const struct prefix *subnet; /* this router's, or NULL */
	size_t place;		     /* of `subnet` among this router's prefixes */
	bool is_shared;		     /* the neighbour advertises `subnet` too */
	bool is_taken;
};

struct matching {
	const struct spf_tree *tree;
	const struct vertex *neighbor;
	struct clue clues[CLUES_MAX];
	size_t clue_count;
};

/* A link that has no far end yet. */
struct open_link {
	const struct link *link;
	const struct prefix *subnet; /* that of its own address, or NULL */
	struct far_end *end;
	const struct clue *clue; /* once matched */
};

static bool advertises(const struct vertex *vertex, const struct ip_prefix *ip)
{
	VECTOR_FOREACH (advert, vertex->adverts)
		VECTOR_FOREACH (prefix, (*advert)->prefixes)
			if (!prefix->leaked && memcmp(&prefix->ip, ip, sizeof(*ip)) == 0)
				return true;
	return false;
}

static bool looks_like_loopback(const struct vertex *vertex, const struct ip_address *address)
{
	struct ip_prefix host = ip_prefix_of(address, ip_family_bits(address->family));

	return address_equal(address, &vertex->router_ids[address->family]) ||
	       advertises(vertex, &host);
}

/* With the longest subnet of this router's that holds the address: a shorter one is a summary. */
static struct clue clue_at(const struct matching *m, const struct ip_address *address)
{
	struct clue clue = {.address = *address};
	size_t place = 0;

	VECTOR_FOREACH (advert, m->tree->root->adverts) {
		VECTOR_FOREACH (prefix, (*advert)->prefixes) {
			place++;
			if (prefix_is_link_subnet(prefix) && address_is_set(address) &&
			    ip_prefix_contains(&prefix->ip, address) &&
			    (clue.subnet == NULL || prefix->ip.length > clue.subnet->ip.length)) {
				clue.subnet = prefix;
				clue.place = place;
			}
		}
	}
	clue.is_shared = clue.subnet != NULL && advertises(m->neighbor, &clue.subnet->ip);
	return clue;
}

static void add_clue(struct matching *m, struct clue clue, enum clue_kind kind)
{
	clue.kind = kind;
	if (m->clue_count < CLUES_MAX)
		m->clues[m->clue_count++] = clue;
}

static void gather_stated(struct matching *m)
{
	VECTOR_FOREACH (back, m->neighbor->edges) {
		if (back->to != m->tree->root || !scope_equal(back->scope, m->tree->scope) ||
		    !address_is_set(&back->link->local))
			continue;

		struct clue clue = clue_at(m, &back->link->local);

		clue.interface = back->link->local_interface;
		add_clue(m, clue, CLUE_STATED);
	}
}

static void gather_heard(struct matching *m, const struct advert *hello)
{
	const struct node_id *to = &hello->hello_to;

	if (to->size == ISIS_SYSTEM_ID_SIZE && !node_id_equal(to, &m->tree->root->id))
		return;
	VECTOR_FOREACH (interface, hello->interfaces) {
		struct clue clue = clue_at(m, &interface->address);

		clue.hello = hello;
		clue.interface = interface->id;
		if (address_is_link_local(&clue.address))
			add_clue(m, clue, CLUE_LINK_LOCAL);
		else if (clue.subnet != NULL)
			add_clue(m, clue, CLUE_HEARD_IN_SUBNET);
		else if (address_is_set(&clue.address) &&
			 !looks_like_loopback(m->neighbor, &clue.address))
			add_clue(m, clue, CLUE_HEARD);
	}
}

static void gather_listed(struct matching *m, const struct advert *lsp)
{
	VECTOR_FOREACH (interface, lsp->interfaces) {
		struct clue clue = clue_at(m, &interface->address);

		if (clue.subnet != NULL && !looks_like_loopback(m->neighbor, &clue.address))
			add_clue(m, clue, CLUE_LISTED);
		else if (clue.is_shared)
			add_clue(m, clue, CLUE_LISTED_ROUTER_ID);
	}
}

static void gather_subnets(struct matching *m)
{
	struct clue clue = {.is_shared = true};

	VECTOR_FOREACH (advert, m->tree->root->adverts) {
		VECTOR_FOREACH (prefix, (*advert)->prefixes) {
			clue.subnet = prefix;
			clue.place++;
			if (prefix_is_link_subnet(prefix) && advertises(m->neighbor, &prefix->ip))
				add_clue(m, clue, CLUE_SUBNET);
		}
	}
}

static void gather_clues(struct matching *m, bool is_parallel)
{
	gather_stated(m);
	VECTOR_FOREACH (advert, m->neighbor->adverts)
		if ((*advert)->is_hello)
			gather_heard(m, *advert);
	VECTOR_FOREACH (advert, m->neighbor->adverts)
		if (!(*advert)->is_hello)
			gather_listed(m, *advert);
	if (is_parallel)
		gather_subnets(m);
}

static bool are_of_one_link(const struct clue *a, const struct clue *b)
{
	if (a->kind == CLUE_SUBNET || b->kind == CLUE_SUBNET)
		return a->subnet != NULL && b->subnet != NULL &&
		       memcmp(&a->subnet->ip, &b->subnet->ip, sizeof(a->subnet->ip)) == 0;
	return (a->hello != NULL && a->hello == b->hello) ||
	       (address_equal(&a->address, &b->address) && !address_is_link_local(&a->address));
}

/* No other link can have the clue, nor any that goes with it. */
static void take(struct matching *m, const struct clue *clue)
{
	for (struct clue *other = m->clues; other < m->clues + m->clue_count; other++) {
		if (other->is_taken || (other != clue && !are_of_one_link(other, clue)))
			continue;
		other->is_taken = true;
		/* A summary holds the addresses of other links too. */
		if (other->kind != CLUE_SUBNET)
			take(m, other);
	}
}

static bool may_match(const struct open_link *open, const struct clue *clue)
{
	if (clue->kind == CLUE_SUBNET)
		return !address_is_set(&open->link->local);
	return open->subnet == NULL || address_is_link_local(&clue->address) ||
	       ip_prefix_contains(&open->subnet->ip, &clue->address);
}

/* RFC 5307: a link's remote identifier is the extended circuit ID in the neighbour's hellos. */
static unsigned int certainty_of(const struct link *link, const struct clue *clue)
{
	if ((link->remote_interface != 0 && link->remote_interface == clue->interface) ||
	    (clue->hello != NULL && node_id_is_pseudonode(&link->to) &&
	     node_id_equal(&clue->hello->hello_to, &link->to)))
		return IDENTIFIED;
	return address_common_bits(&link->local, &clue->address);
}

/* Higher is better; 0 rules it out. A router gives a subnet the metric of its link. */
static unsigned int score_of(const struct open_link *open, const struct clue *clue)
{
	if (!may_match(open, clue))
		return 0;

	const struct prefix *subnet = clue->subnet;
	bool is_ipv4 = (subnet != NULL ? subnet->ip.address : clue->address).family == IP_V4;
	bool has_metric = subnet != NULL && subnet->metric == open->link->metric;

	return certainty_of(open->link, clue) << 8 | clue->kind << 4 | clue->is_shared << 3 |
	       is_ipv4 << 2 | has_metric << 1 | 1;
}

/* Settle the link and the clue that fit best; false if none do. */
static bool match_best(struct matching *m, struct open_link *links, size_t count)
{
	const struct open_link *chosen = NULL;
	const struct clue *best = NULL;
	unsigned int best_score = 0;

	for (const struct open_link *open = links; open < links + count; open++) {
		for (const struct clue *clue = m->clues; clue < m->clues + m->clue_count; clue++) {
			if (open->clue == NULL && !clue->is_taken &&
			    score_of(open, clue) > best_score) {
				chosen = open;
				best = clue;
				best_score = score_of(open, clue);
			}
		}
	}
	if (chosen == NULL)
		return false;

	/* An LSP repeats a link whose sub-TLVs do not fit into one entry. */
	for (struct open_link *open = links; open < links + count; open++)
		if (open == chosen ||
		    (link_is_identified(open->link) && link_equal(open->link, chosen->link)))
			open->clue = best;
	take(m, best);
	return true;
}

static bool could_swap(const struct open_link *a, const struct open_link *b)
{
	return a->clue != NULL && b->clue != NULL && a->clue != b->clue &&
	       score_of(a, a->clue) == score_of(b, a->clue) &&
	       score_of(a, b->clue) == score_of(b, b->clue);
}

/* A router that walks its interfaces lists their links and their subnets in one order. */
static void put_in_order(struct open_link *links, size_t count)
{
	for (struct open_link *a = links; a < links + count; a++) {
		for (struct open_link *b = a + 1; b < links + count; b++) {
			const struct clue *later = a->clue;

			if (!could_swap(a, b))
				continue;
			a->end->is_by_order = b->end->is_by_order = true;
			if (b->clue->place < later->place) {
				a->clue = b->clue;
				b->clue = later;
			}
		}
	}
}

/* The links to one neighbour, the first of which is the hop at `first`. */
static void match_links(const struct spf_tree *tree, size_t first, struct far_end *ends)
{
	struct matching m = {.tree = tree, .neighbor = tree->hops.items[first].neighbor};
	VECTOR(struct open_link) links = {0};

	gather_clues(&m, ends[first].is_parallel);
	for (size_t i = first; i < tree->hops.count; i++) {
		const struct link *link = tree->hops.items[i].out->link;

		if (tree->hops.items[i].neighbor != m.neighbor)
			continue;

		struct clue own = clue_at(&m, &link->local);
		struct clue far = clue_at(&m, &ends[i].address);

		far.kind = CLUE_STATED;
		if (address_is_set(&far.address))
			take(&m, &far);
		else
			VECTOR_PUSH(links, (struct open_link){link, own.subnet, &ends[i], NULL});
	}
	if (links.count > 0) {
		while (match_best(&m, links.items, links.count))
			continue;
		put_in_order(links.items, links.count);
	}
	VECTOR_FOREACH (open, links) {
		if (open->clue != NULL)
			open->end->address = open->clue->address;
		if (open->clue != NULL && open->clue->subnet != NULL)
			open->end->subnet = open->clue->subnet->ip;
	}
	free(links.items);
}

static const struct interface *find_link_lsa(const struct hop *hop)
{
	VECTOR_FOREACH (advert, hop->neighbor->adverts)
		VECTOR_FOREACH (interface, (*advert)->interfaces)
			if (interface->id == hop->back->local_interface)
				return interface;
	return NULL;
}

static void read_stated(const struct hop *hop, enum igp igp, struct far_end *end)
{
	const struct interface *interface = igp == IGP_OSPFV3 ? find_link_lsa(hop) : NULL;
	bool is_direct = hop->out->to == hop->neighbor;

	/* Of parallel IS-IS links, `back` may be the wrong one's other half. */
	if (igp != IGP_ISIS || !is_direct || !end->is_parallel)
		end->address = hop->back->local;
	if (is_direct && address_is_set(&hop->out->link->remote))
		end->address = hop->out->link->remote;
	if (interface != NULL)
		end->subnet = interface->subnet;
	if (interface != NULL && !address_is_set(&end->address))
		end->address = interface->address;
}

static size_t first_hop_to(const struct spf_tree *tree, const struct vertex *neighbor)
{
	size_t first = 0;

	while (tree->hops.items[first].neighbor != neighbor)
		first++;
	return first;
}

struct far_end *far_ends_find(const struct spf_tree *tree)
{
	const struct hop *hops = tree->hops.items;
	struct far_end *ends = memory_get(tree->hops.count + 1, sizeof(*ends));

	if (ends == NULL)
		return NULL;
	for (size_t i = 0; i < tree->hops.count; i++) {
		size_t first = first_hop_to(tree, hops[i].neighbor);

		if (first != i)
			ends[first].is_parallel = ends[i].is_parallel = true;
	}
	for (size_t i = 0; i < tree->hops.count; i++)
		read_stated(&hops[i], tree->root->id.igp, &ends[i]);
	for (size_t i = 0; i < tree->hops.count; i++)
		if (tree->root->id.igp == IGP_ISIS && first_hop_to(tree, hops[i].neighbor) == i)
			match_links(tree, i, ends);
	return ends;
}
