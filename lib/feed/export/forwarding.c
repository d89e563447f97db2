/* The `labels` and `routes` tables of this router: RFC 8660 sections 2.4 and 2.10. */
#include "feed/export/nexthops.h"
#include "net/label.h"
#include "net/sizes.h"

struct path {
	const char *via;
	uint32_t out; /* implicit null: no label */
};

struct paths {
	struct path items[GROUP_MEMBERS_MAX];
	size_t count;
};

struct forwarding {
	const struct table_builder *builder;
	struct routing routings[IGP_COUNT];
	struct nexthops nexthops;
	struct route route;
};

static void add_path(struct paths *paths, const char *via, uint32_t out)
{
	size_t at = 0;

	if (via == NULL || paths->count == ARRAY_SIZE(paths->items))
		return;
	while (at < paths->count && strcmp(paths->items[at].via, via) < 0)
		at++;
	if (at < paths->count && strcmp(paths->items[at].via, via) == 0)
		return;
	memmove(paths->items + at + 1, paths->items + at,
		(paths->count++ - at) * sizeof(*paths->items));
	paths->items[at] = (struct path){via, out};
}

static void write_paths(struct json_writer *w, const struct paths *paths)
{
	json_begin_array(w, "paths");
	for (size_t i = 0; i < paths->count; i++) {
		json_begin_object(w, NULL);
		json_write_string(w, "via", paths->items[i].via);
		json_begin_array(w, "out");
		if (paths->items[i].out != LABEL_IMPLICIT_NULL)
			json_write_uint(w, NULL, paths->items[i].out);
		json_end_array(w);
		json_end_object(w);
	}
	json_end_array(w);
}

/* With no paths, the label is this router's own. */
static void add_label(struct document *document, uint32_t label, const struct paths *paths)
{
	struct json_writer *w = document_begin(document);

	if (paths != NULL)
		write_paths(w, paths);
	else
		json_write_bool(w, "local", true);
	document_end(document, FEED_LABELS, "%u", label);
}

/* The SID as `router` wants it delivered, if the segment ends there; else NULL. */
static const struct prefix_sid *ending_at(const struct segment *segment,
					  const struct vertex *router)
{
	const struct destination *destination = segment->destination;

	for (const struct reach *reach = destination->reaches; reach < destination->reaches_end;
	     reach++) {
		if (reach->vertex != router)
			continue;

		const struct prefix_sid *sid = reach_find_sid(reach, segment);

		/* RFC 8665 section 5, RFC 8667 section 2.4.4.2: a mapped SID is popped for its
		 * owner. */
		if (segment->sid.mapped && !reach->prefix->leaked)
			return &segment->sid;
		if (sid != NULL && !sid->mapped)
			return sid;
	}
	return NULL;
}

/* False if the neighbour has no label for the segment. */
static bool outgoing_label(const struct segment *segment, const struct vertex *neighbor,
			   uint32_t *label)
{
	const struct prefix_sid *own = ending_at(segment, neighbor);
	bool is_ipv4 = segment->destination->reaches->prefix->ip.address.family == IP_V4;

	if (own != NULL && !own->no_php) {
		*label = LABEL_IMPLICIT_NULL;
	} else if (own != NULL && own->explicit_null) {
		*label = is_ipv4 ? LABEL_IPV4_NULL : LABEL_IPV6_NULL;
	} else {
		*label = sid_to_label(segment->sid.sid, &neighbor->capabilities);
		return *label != 0 && (own != NULL || segment->sid.sid.is_index);
	}
	return true;
}

static void labelled_paths(const struct forwarding *f, const struct segment *segment,
			   struct paths *paths)
{
	uint32_t label;

	paths->count = 0;
	VECTOR_FOREACH (hop, f->route.hops)
		if (outgoing_label(segment, (*hop)->neighbor, &label))
			add_path(paths, nexthops_name(&f->nexthops, *hop), label);
}

/* Through `labels` where there is an entry, since only a list of segments gets entropy labels. */
static void add_route(struct document *document, const struct destination *destination,
		      uint32_t label, const struct paths *paths)
{
	struct json_writer *w = document_begin(document);
	char prefix[IP_TEXT_SIZE];

	if (label != 0) {
		json_begin_array(w, "segments");
		json_write_uint(w, NULL, label);
		json_end_array(w);
	} else {
		write_paths(w, paths);
	}
	document_end(document, FEED_ROUTES, "%s",
		     ip_prefix_format(&destination->reaches->prefix->ip, prefix));
}

static void add_segment(const struct forwarding *f, const struct vertex *self,
			const struct segment *segment, bool *routed)
{
	struct document *document = f->builder->document;
	bool is_ours = segment->sid.sid.is_index || segment->advertiser == self;
	uint32_t label = is_ours ? sid_to_label(segment->sid.sid, &self->capabilities) : 0;
	struct paths paths;

	labelled_paths(f, segment, &paths);
	if (label != 0 &&
	    (paths.count > 0 || (f->route.is_local && ending_at(segment, self) != NULL)))
		add_label(document, label, paths.count > 0 ? &paths : NULL);
	if (!*routed && paths.count > 0 && segment->sid.algorithm == 0) {
		add_route(document, segment->destination, label, &paths);
		*routed = true;
	}
}

/* `routed` says whether a preferred IGP has settled the route already. */
static void add_destination(struct forwarding *f, const struct routing *routing,
			    const struct destination *destination, bool *routed)
{
	const struct segment *segments = f->builder->topology->segments.items;
	struct paths plain;

	routing_find(routing, destination, &f->route);
	*routed |= f->route.is_local;
	for (size_t i = 0; i < destination->segment_count; i++) {
		const struct segment *segment = &segments[destination->first_segment + i];

		if (segment->igp == routing->self->id.igp && !segment->overruled &&
		    segment->sid.algorithm <= ALGORITHM_STRICT_SPF)
			add_segment(f, routing->self, segment, routed);
	}
	plain.count = 0;
	VECTOR_FOREACH (hop, f->route.hops)
		add_path(&plain, nexthops_name(&f->nexthops, *hop), LABEL_IMPLICIT_NULL);
	if (!*routed && plain.count > 0) {
		add_route(f->builder->document, destination, 0, &plain);
		*routed = true;
	}
}

static bool runs_over(const struct labelled_adjacency *member, const struct link *link)
{
	const struct adjacency *adjacency = member->adjacency;

	if (adjacency->link_number == 0 || link_is_identified(&adjacency->link))
		return link_equal(link, &adjacency->link);
	return adjacency->link_number <= member->advert->links.count &&
	       link == &member->advert->links.items[adjacency->link_number - 1];
}

static void add_adjacencies(const struct forwarding *f, const struct vertex *self)
{
	struct adjacency_list list = tables_list_adjacencies(f->builder->topology, self);
	struct paths paths;

	for (size_t first = 0, end; first < list.all.count; first = end) {
		end = tables_adjacency_set_end(&list, first);
		paths.count = 0;
		for (size_t i = first; i < end; i++) {
			const struct labelled_adjacency *member = &list.all.items[i];

			VECTOR_FOREACH (nexthop, f->nexthops.all)
				if (nexthop->hop->neighbor == member->neighbor &&
				    runs_over(member, nexthop->hop->out->link))
					add_path(&paths, nexthops_name(&f->nexthops, nexthop->hop),
						 LABEL_IMPLICIT_NULL);
		}
		if (paths.count > 0)
			add_label(f->builder->document, list.all.items[first].label, &paths);
	}
	free(list.all.items);
}

void tables_add_forwarding(const struct table_builder *builder)
{
	struct forwarding f = {.builder = builder};
	size_t count = 0;

	for (int igp = 0; igp < IGP_COUNT; igp++) {
		if (builder->selves[igp] == NULL)
			continue;
		routing_build(&f.routings[count], builder->topology, builder->selves[igp]);
		nexthops_collect(&f.nexthops, &f.routings[count++]);
	}
	nexthops_add(&f.nexthops, builder);
	VECTOR_FOREACH (destination, builder->topology->destinations) {
		bool routed = false;

		for (size_t i = 0; i < count; i++)
			add_destination(&f, &f.routings[i], destination, &routed);
	}
	for (size_t i = 0; i < count; i++)
		add_adjacencies(&f, f.routings[i].self);
	for (size_t i = 0; i < count; i++)
		routing_free(&f.routings[i]);
	free(f.nexthops.all.items);
	free(f.route.hops.items);
}
