#include "feed/export/resolver.h"

/* A segment's label, and the router at which it ends. Either may be unknown: 0 and NULL. */
struct resolved_hop {
	uint32_t label;
	const struct vertex *end;
};

static int compare_entries(const void *left, const void *right)
{
	return memcmp(left, right, sizeof(struct ip_address));
}

static void index_router(struct resolver *resolver, const struct vertex *router)
{
	const struct table_builder *builder = resolver->builder;

	VECTOR_FOREACH (advert, router->adverts)
		VECTOR_FOREACH (adjacency, (*advert)->adjacencies)
			if (address_is_set(&adjacency->link.local))
				VECTOR_PUSH(resolver->index,
					    ((struct resolver_entry){adjacency->link.local, NULL,
								     router, adjacency}));
	if (router->capabilities.srgb.count > 0 &&
	    (router == builder->topology->selves[router->id.igp] ||
	     (resolver->headend == NULL && builder->local != NULL &&
	      strcmp(router->name, builder->local->router.name) == 0)))
		resolver->headend = router;
}

/* The router that originates a Prefix-SID; NULL if only border routers are heard to repeat it. */
static const struct vertex *owner_of(const struct segment *segment)
{
	const struct destination *destination = segment->destination;

	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++)
		if (!reach->prefix->leaked && reach->vertex->id.igp == segment->igp)
			return reach->vertex;
	return NULL;
}

static void build_index(struct resolver *resolver)
{
	const struct topology *topology = resolver->builder->topology;

	VECTOR_FOREACH (segment, topology->segments) {
		const struct ip_prefix *prefix = &segment->destination->reaches->prefix->ip;

		if (!segment->overruled && prefix->length == ip_family_bits(prefix->address.family))
			VECTOR_PUSH(resolver->index,
				    ((struct resolver_entry){prefix->address, segment,
							     owner_of(segment), NULL}));
	}
	VECTOR_FOREACH (router, topology->routers)
		index_router(resolver, *router);
	VECTOR_SORT(resolver->index, compare_entries);
	resolver->common = tables_common_srgb(topology);
	resolver->is_indexed = true;
}

/* The next entry for `address` after `entry`, or the first if that is NULL. */
static const struct resolver_entry *next_entry(const struct resolver *resolver,
					       const struct ip_address *address,
					       const struct resolver_entry *entry)
{
	const struct resolver_entry *first = resolver->index.items;

	if (entry != NULL)
		return entry + 1 < first + resolver->index.count &&
				       address_equal(&entry[1].address, address)
			       ? entry + 1
			       : NULL;
	if (resolver->index.count > 0)
		entry = bsearch(address, first, resolver->index.count, sizeof(*first),
				compare_entries);
	while (entry != NULL && entry > first && address_equal(&entry[-1].address, address))
		entry--;
	return entry;
}

static uint32_t label_at(const struct resolver *resolver, struct sid sid,
			 const struct vertex *reader)
{
	return sid_to_label(sid, reader != NULL ? &reader->capabilities : resolver->common);
}

/* RFC 9256 section 4: with no algorithm named, strict SPF is used if there is a SID for it. */
static struct resolved_hop resolve_prefix(const struct resolver *resolver,
					  const struct segment_name *name,
					  const struct vertex *reader)
{
	struct resolved_hop hop = {0};

	for (const struct resolver_entry *entry = NULL;
	     (entry = next_entry(resolver, &name->local, entry)) != NULL;) {
		if (entry->segment == NULL)
			continue;

		const struct prefix_sid *sid = &entry->segment->sid;

		if (name->has_algorithm ? sid->algorithm == name->algorithm
					: sid->algorithm == ALGORITHM_STRICT_SPF ||
						  (sid->algorithm == 0 && hop.label == 0))
			hop = (struct resolved_hop){label_at(resolver, sid->sid, reader),
						    entry->router};
	}
	return hop;
}

static struct resolved_hop hop_over(const struct resolver *resolver, const struct vertex *router,
				    const struct adjacency *adjacency)
{
	return (struct resolved_hop){sid_to_label(adjacency->sid, &router->capabilities),
				     topology_neighbor(resolver->builder->topology, adjacency)};
}

/* Whether the address is the router's ID, one of its loopbacks, or its end of a link. */
static bool has_address(const struct resolver *resolver, const struct vertex *router,
			const struct ip_address *address)
{
	if (router == NULL)
		return false;
	for (const struct resolver_entry *entry = NULL;
	     (entry = next_entry(resolver, address, entry)) != NULL;)
		if (entry->router != NULL && strcmp(entry->router->name, router->name) == 0)
			return true;
	return address_equal(&router->router_ids[address->family], address);
}

/* A set of adjacencies may leave by other links too, so it never stands for one of them. */
static struct resolved_hop resolve_addresses(const struct resolver *resolver,
					     const struct segment_name *name)
{
	for (const struct resolver_entry *entry = NULL;
	     (entry = next_entry(resolver, &name->local, entry)) != NULL;) {
		if (entry->adjacency == NULL || entry->adjacency->is_set)
			continue;

		struct resolved_hop hop = hop_over(resolver, entry->router, entry->adjacency);

		if (address_equal(&entry->adjacency->link.remote, &name->remote) ||
		    has_address(resolver, hop.end, &name->remote))
			return hop;
	}
	return (struct resolved_hop){0};
}

static struct resolved_hop find_interface(const struct resolver *resolver,
					  const struct vertex *router,
					  const struct segment_name *name)
{
	VECTOR_FOREACH (advert, router->adverts) {
		VECTOR_FOREACH (adjacency, (*advert)->adjacencies) {
			const struct link *link = &adjacency->link;

			if (adjacency->is_set || link->local_interface != name->local_interface ||
			    (name->remote_interface != 0 && link->remote_interface != 0 &&
			     link->remote_interface != name->remote_interface))
				continue;

			struct resolved_hop hop = hop_over(resolver, router, adjacency);

			if (!address_is_set(&name->remote) ||
			    has_address(resolver, hop.end, &name->remote))
				return hop;
		}
	}
	return (struct resolved_hop){0};
}

static struct resolved_hop resolve_interface(const struct resolver *resolver,
					     const struct segment_name *name,
					     const struct vertex *reader)
{
	const struct topology *topology = resolver->builder->topology;
	struct resolved_hop hop = {0};

	/* It is almost always the reader's own, which saves a search of all routers. */
	if (has_address(resolver, reader, &name->local))
		hop = find_interface(resolver, reader, name);
	for (size_t i = 0; hop.label == 0 && i < topology->routers.count; i++)
		if (has_address(resolver, topology->routers.items[i], &name->local))
			hop = find_interface(resolver, topology->routers.items[i], name);
	return hop;
}

/* Where a plain label leads. That matters only where the routers' SRGBs differ. */
static const struct vertex *end_of_label(const struct resolver *resolver, uint32_t label,
					 const struct vertex *reader)
{
	if (reader == NULL || resolver->common != NULL)
		return NULL;
	VECTOR_FOREACH (advert, reader->adverts)
		VECTOR_FOREACH (adjacency, (*advert)->adjacencies)
			if (sid_to_label(adjacency->sid, &reader->capabilities) == label)
				return hop_over(resolver, reader, adjacency).end;
	VECTOR_FOREACH (entry, resolver->index)
		if (entry->segment != NULL &&
		    label_at(resolver, entry->segment->sid.sid, reader) == label)
			return entry->router;
	return NULL;
}

static struct resolved_hop resolve_name(const struct resolver *resolver,
					const struct segment_name *name,
					const struct vertex *reader)
{
	if (name->kind == SEGMENT_NAME_PREFIX)
		return resolve_prefix(resolver, name, reader);
	if (name->kind == SEGMENT_NAME_ADDRESSES)
		return resolve_addresses(resolver, name);
	return resolve_interface(resolver, name, reader);
}

static bool refuse(const struct resolver *resolver, const struct policy_path *path,
		   const struct segment_name *name, const char *reason)
{
	char endpoint[IP_TEXT_SIZE], address[IP_TEXT_SIZE];

	pdu_log_warning(resolver->builder->topology->log,
			"SR Policy color %u, endpoint %s: a segment list is left out: the %s %s %s",
			path->color, ip_address_format(&path->endpoint, endpoint),
			name->kind == SEGMENT_NAME_PREFIX ? "prefix" : "adjacency of",
			ip_address_format(&name->local, address), reason);
	return false;
}

bool resolver_resolve(struct resolver *resolver, const struct policy_path *path,
		      const struct policy_list *list, uint32_t labels[POLICY_LIST_LENGTH_MAX])
{
	size_t named = 0;

	memcpy(labels, list->segments.items, list->segments.count * sizeof(*labels));
	if (list->names.count > 0 && !resolver->is_indexed)
		build_index(resolver);

	const struct vertex *reader = resolver->headend;

	for (size_t i = 0; named < list->names.count && i < list->segments.count; i++) {
		const struct segment_name *name = &list->names.items[named];

		if (name->position != i) {
			if (labels[i] != ADVERT_SEGMENT_ELP)
				reader = end_of_label(resolver, labels[i], reader);
			continue;
		}

		struct resolved_hop hop = resolve_name(resolver, name, reader);

		/* RFC 9256 section 5.1 */
		if (hop.label == 0)
			return refuse(resolver, path, name, "has no known label");
		if (labels[i] != ADVERT_SEGMENT_UNRESOLVED && labels[i] != hop.label)
			return refuse(resolver, path, name,
				      "has another label than the one to verify");
		labels[i] = hop.label;
		reader = hop.end;
		named++;
	}
	return true;
}
