/* The `sids` table: what each Prefix-SID and Adj-SID means for the placement of pairs. */
#include "feed/export/export.h"

/* Who stands behind a Prefix-SID. */
struct owners {
	VECTOR(const struct vertex *) originators; /* by name */
	const struct vertex *border;		   /* one that leaks it */
	enum claim leaked_elc, leaked_flc;	   /* the least that any border router says */
};

static void add_originator(struct owners *owners, const struct vertex *vertex)
{
	VECTOR_FOREACH (known, owners->originators)
		if (*known == vertex)
			return;
	VECTOR_PUSH(owners->originators, vertex);
}

static int compare_names(const void *left, const void *right)
{
	return strcmp((*(const struct vertex *const *)left)->name,
		      (*(const struct vertex *const *)right)->name);
}

static void add_border(struct owners *owners, const struct topology *topology,
		       const struct reach *reach)
{
	const struct prefix *prefix = reach->prefix;
	const struct vertex *source =
		topology_find_router_id(topology, reach->vertex->id.igp, &prefix->source);

	if (owners->border == NULL || prefix->elc < owners->leaked_elc)
		owners->leaked_elc = prefix->elc;
	if (owners->border == NULL || prefix->flc < owners->leaked_flc)
		owners->leaked_flc = prefix->flc;
	if (owners->border == NULL)
		owners->border = reach->vertex;
	if (source != NULL && source != reach->vertex)
		add_originator(owners, source);
}

static struct owners find_owners(const struct topology *topology, const struct segment *segment)
{
	const struct reach *first = segment->destination->reaches;
	const struct reach *end = segment->destination->reaches_end;
	struct owners owners = {0};

	/* The routers that originate the prefix with this SID, or else those that leak it. */
	for (int leaked = 0; leaked <= 1 && owners.originators.count == 0; leaked++) {
		for (const struct reach *reach = first; reach < end; reach++) {
			bool has_sid =
				segment->sid.mapped || reach_find_sid(reach, segment) != NULL;

			if (!has_sid || reach->prefix->leaked != leaked ||
			    reach->vertex->id.igp != segment->igp ||
			    node_id_is_pseudonode(&reach->vertex->id))
				continue;
			if (leaked)
				add_border(&owners, topology, reach);
			else
				add_originator(&owners, reach->vertex);
		}
	}
	VECTOR_SORT(owners.originators, compare_names);
	return owners;
}

/*
 * The SID's own `elc` or `flc`; CLAIM_NONE leaves the matter to its node. That will do only if the
 * node is the one router at which the segment can end (RFC 9088 section 3).
 */
static enum claim own_claim(const struct owners *owners, enum claim leaked, bool all_capable)
{
	if (leaked == CLAIM_YES || leaked == CLAIM_NO)
		return leaked;
	if (owners->originators.count == 1)
		return CLAIM_NONE;
	return owners->originators.count > 1 && all_capable ? CLAIM_YES : CLAIM_NO;
}

static void write_claims(struct json_writer *w, const struct owners *owners, bool flc_is_on)
{
	bool all_elc = true;
	bool all_flc = true;

	VECTOR_FOREACH (originator, owners->originators) {
		all_elc &=
			(*originator)->elc == CLAIM_YES && (*originator)->capabilities.erld.known;
		all_flc &= (*originator)->flc == CLAIM_YES;
	}
	tables_write_claim(w, "elc", own_claim(owners, owners->leaked_elc, all_elc));
	if (flc_is_on)
		tables_write_claim(w, "flc", own_claim(owners, owners->leaked_flc, all_flc));
}

/* False if nobody is known to own the prefix. */
static bool write_prefix_sid(const struct table_builder *builder, const struct segment *segment)
{
	struct owners owners = find_owners(builder->topology, segment);
	const struct vertex *node =
		owners.originators.count > 0 ? owners.originators.items[0] : owners.border;

	if (node == NULL)
		return false;

	struct json_writer *w = document_begin(builder->document);

	json_write_string(w, "type", "node");
	json_write_string(w, "node", node->name);

	/* Anycast and flexible algorithms do not follow the shortest paths to `node`. */
	if (owners.originators.count > 1 || segment->sid.algorithm > ALGORITHM_STRICT_SPF) {
		json_begin_array(w, "transit");
		json_write_string(w, NULL, node->name);
		for (size_t i = 1; i < owners.originators.count; i++)
			json_write_string(w, NULL, owners.originators.items[i]->name);
		json_end_array(w);
	}
	write_claims(w, &owners, builder->codes->flc_flags[segment->igp] != 0);
	free(owners.originators.items);
	return true;
}

const struct capabilities *tables_common_srgb(const struct topology *topology)
{
	const struct capabilities *common = NULL;

	VECTOR_FOREACH (router, topology->routers) {
		const struct capabilities *own = &(*router)->capabilities;

		if (own->srgb.count == 0)
			continue;
		if (common != NULL && (own->srgb.count != common->srgb.count ||
				       memcmp(own->srgb.items, common->srgb.items,
					      own->srgb.count * sizeof(*own->srgb.items)) != 0))
			return NULL;
		common = own;
	}
	return common;
}

/*
 * A headend outside the topology has no SRGB in which to look up its first segment. If the whole
 * network has one, this returns it, and each index is also entered under its plain label.
 */
static const struct capabilities *srgb_for_outsider(const struct table_builder *builder)
{
	if (builder->local == NULL ||
	    document_find(builder->document, FEED_NODES, builder->local->router.name) != NULL)
		return NULL;
	return tables_common_srgb(builder->topology);
}

static void add_prefix_sid(const struct table_builder *builder, const struct segment *segment,
			   const struct capabilities *common_srgb)
{
	struct sid sid = segment->sid.sid;
	uint32_t label = sid_to_label(sid, common_srgb);

	if (segment->overruled || !write_prefix_sid(builder, segment))
		return;
	if (!sid.is_index) {
		document_end(builder->document, FEED_SIDS, "%s/%u", segment->advertiser->name,
			     label);
		return;
	}
	document_end(builder->document, FEED_SIDS, "index:%u", sid.value);
	if (label != 0 && write_prefix_sid(builder, segment))
		document_end(builder->document, FEED_SIDS, "%u", label);
}

static int compare_adjacencies(const void *left, const void *right)
{
	const struct labelled_adjacency *a = left;
	const struct labelled_adjacency *b = right;

	return a->label != b->label ? COMPARE(a->label, b->label)
				    : strcmp(a->neighbor->name, b->neighbor->name);
}

struct adjacency_list tables_list_adjacencies(const struct topology *topology,
					      const struct vertex *router)
{
	struct adjacency_list list = {0};

	VECTOR_FOREACH (advert, router->adverts) {
		VECTOR_FOREACH (adjacency, (*advert)->adjacencies) {
			struct labelled_adjacency item = {
				.label = sid_to_label(adjacency->sid, &router->capabilities),
				.adjacency = adjacency,
				.advert = *advert,
				.neighbor = topology_neighbor(topology, adjacency),
			};

			if (item.label != 0 && item.neighbor != NULL)
				VECTOR_PUSH(list.all, item);
		}
	}
	VECTOR_SORT(list.all, compare_adjacencies);
	return list;
}

size_t tables_adjacency_set_end(const struct adjacency_list *list, size_t first)
{
	size_t end = first + 1;

	while (end < list->all.count && list->all.items[end].label == list->all.items[first].label)
		end++;
	return end;
}

static void add_adjacency_sid(struct document *document, const struct vertex *router,
			      const struct labelled_adjacency *members, size_t count)
{
	struct json_writer *w = document_begin(document);
	bool is_set = false;

	json_write_string(w, "type", "adjacency");
	json_write_string(w, "node", router->name);
	json_begin_array(w, "neighbors");
	for (size_t i = 0; i < count; i++) {
		if (i == 0 || members[i].neighbor != members[i - 1].neighbor)
			json_write_string(w, NULL, members[i].neighbor->name);
		is_set |=
			members[i].adjacency->is_set || members[i].neighbor != members[0].neighbor;
	}
	json_end_array(w);

	/* RFC 8662 section 7.2.2: a set of adjacencies is where this kind of segment balances. */
	if (is_set)
		json_write_bool(w, "balance", true);
	document_end(document, FEED_SIDS, "%s/%u", router->name, members[0].label);
}

void tables_add_sids(const struct table_builder *builder)
{
	const struct capabilities *common_srgb = srgb_for_outsider(builder);

	VECTOR_FOREACH (segment, builder->topology->segments)
		add_prefix_sid(builder, segment, common_srgb);
	VECTOR_FOREACH (router, builder->topology->routers) {
		struct adjacency_list list = tables_list_adjacencies(builder->topology, *router);

		for (size_t first = 0, end; first < list.all.count; first = end) {
			end = tables_adjacency_set_end(&list, first);
			add_adjacency_sid(builder->document, *router, list.all.items + first,
					  end - first);
		}
		free(list.all.items);
	}
}
