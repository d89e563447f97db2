/* The `labels` and `routes` tables of this router: RFC 8660 sections 2.4 and 2.10. */
#include "feed/export/nexthops.h"
#include "feed/topology/repair.h"
#include "net/label.h"
#include "net/sizes.h"

struct path {
	const char *via;
	uint32_t out; /* implicit null: no label */
};

struct paths {
	struct path items[GROUP_MEMBERS_MAX];
	size_t count;
	const struct repair *repair; /* or NULL */
	bool is_interim;	     /* the repair is the only path, and no backup */
	struct path backup;	     /* its `out` goes under the repair's labels */
};

struct forwarding {
	const struct table_builder *builder;
	struct nexthops nexthops;
	struct repairs repairs;

	/* Of the prefix and the IGP in hand. */
	const struct route *route;
	bool is_interim;
	struct repair repair; /* its `hop` is NULL if there is none */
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

static void clear_paths(struct paths *paths)
{
	paths->count = 0;
	paths->repair = NULL;
	paths->is_interim = false;
}

/* `out` is the label that the router at the end of the repair expects. */
static void add_backup(const struct forwarding *f, struct paths *paths, uint32_t out)
{
	const struct local_config *local = f->builder->local;
	const char *via = nexthops_name(&f->nexthops, f->repair.hop);
	size_t depth = f->repair.label_count + (out != LABEL_IMPLICIT_NULL);

	if (via == NULL || paths->count == 0 || paths->count == ARRAY_SIZE(paths->items) ||
	    (local != NULL && depth > local->router.msd))
		return;
	paths->repair = &f->repair;
	paths->backup = (struct path){via, out};
	paths->is_interim = f->is_interim;
}

static void write_path(struct json_writer *w, const struct path *path, const struct repair *repair,
		       bool is_backup)
{
	json_begin_object(w, NULL);
	json_write_string(w, "via", path->via);
	json_begin_array(w, "out");
	for (size_t i = 0; repair != NULL && i < repair->label_count; i++)
		json_write_uint(w, NULL, repair->labels[i]);
	if (path->out != LABEL_IMPLICIT_NULL)
		json_write_uint(w, NULL, path->out);
	json_end_array(w);
	if (is_backup)
		json_write_bool(w, "backup", true);
	if (repair != NULL)
		json_write_string(w, "neighbor", repair->hop->neighbor->name);
	json_end_object(w);
}

static void write_paths(struct json_writer *w, const struct paths *paths)
{
	json_begin_array(w, "paths");
	for (size_t i = 0; !paths->is_interim && i < paths->count; i++)
		write_path(w, &paths->items[i], NULL, false);
	if (paths->repair != NULL)
		write_path(w, &paths->backup, paths->repair, !paths->is_interim);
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

	clear_paths(paths);
	VECTOR_FOREACH (hop, f->route->hops)
		if (outgoing_label(segment, (*hop)->neighbor, &label))
			add_path(paths, nexthops_name(&f->nexthops, *hop), label);
	if (f->repair.hop != NULL && outgoing_label(segment, f->repair.release, &label))
		add_backup(f, paths, label);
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

/* The label by which this router knows the segment, or 0. */
static uint32_t own_label(const struct vertex *self, const struct segment *segment)
{
	if (segment->igp != self->id.igp || segment->overruled ||
	    segment->sid.algorithm > ALGORITHM_STRICT_SPF ||
	    (!segment->sid.sid.is_index && segment->advertiser != self))
		return 0;
	return sid_to_label(segment->sid.sid, &self->capabilities);
}

static void add_segment(const struct forwarding *f, const struct vertex *self,
			const struct segment *segment, bool *routed)
{
	struct document *document = f->builder->document;
	uint32_t label = own_label(self, segment);
	struct paths paths;

	labelled_paths(f, segment, &paths);
	if (label != 0 &&
	    (paths.count > 0 || (f->route->is_local && ending_at(segment, self) != NULL)))
		add_label(document, label, paths.count > 0 ? &paths : NULL);
	if (!*routed && paths.count > 0 && segment->sid.algorithm == 0) {
		add_route(document, segment->destination, label, &paths);
		*routed = true;
	}
}

static bool add_plain_route(const struct forwarding *f, const struct destination *destination)
{
	char gateways[GROUP_MEMBERS_MAX][NODE_NAME_SIZE];
	size_t usable = 0;
	struct paths paths;

	clear_paths(&paths);
	VECTOR_FOREACH (address, f->route->gateways)
		if (usable < ARRAY_SIZE(gateways) &&
		    nexthops_add_gateway(&f->nexthops, f->builder, address, gateways[usable]))
			add_path(&paths, gateways[usable++], LABEL_IMPLICIT_NULL);
	VECTOR_FOREACH (hop, f->route->hops)
		if (usable == 0 || route_takes_beside_gateways(f->route, *hop))
			add_path(&paths, nexthops_name(&f->nexthops, *hop), LABEL_IMPLICIT_NULL);
	if (f->repair.hop != NULL)
		add_backup(f, &paths, LABEL_IMPLICIT_NULL);
	if (paths.count > 0)
		add_route(f->builder->document, destination, 0, &paths);
	return paths.count > 0;
}

static void protect(struct forwarding *f, const struct routing *routing,
		    const struct destination *destination)
{
	bool is_wanted = f->builder->ti_lfa[routing->self->id.igp];

	f->is_interim = is_wanted && repair_find_interim(&f->repairs, routing, destination,
							 f->route, &f->repair);
	if (!f->is_interim &&
	    !(is_wanted && repair_find(&f->repairs, routing, destination, f->route, &f->repair)))
		f->repair.hop = NULL;
}

/* `routed` says whether a preferred IGP has settled the route already. */
static void add_igp_route(struct forwarding *f, const struct igp_route *found,
			  const struct destination *destination, bool *routed)
{
	const struct segment *segments = f->builder->topology->segments.items;
	const struct vertex *self = found->routing->self;

	f->route = &found->route;
	protect(f, found->routing, destination);
	*routed |= f->route->is_local;
	for (size_t i = 0; i < destination->segment_count; i++) {
		const struct segment *segment = &segments[destination->first_segment + i];

		if (segment->igp == self->id.igp && !segment->overruled &&
		    segment->sid.algorithm <= ALGORITHM_STRICT_SPF)
			add_segment(f, self, segment, routed);
	}
	*routed = *routed || add_plain_route(f, destination);
}

/*
 * A SID that this router advertises for a prefix from elsewhere may have no labelled path onward,
 * as when it redistributes a static route. Its label is then popped, and the packet routed.
 */
static void add_leaked_labels(const struct table_builder *builder,
			      const struct destination *destination)
{
	for (size_t i = 0; i < destination->segment_count; i++) {
		const struct segment *segment =
			&builder->topology->segments.items[destination->first_segment + i];
		const struct vertex *self = builder->topology->selves[segment->igp];

		for (const struct reach *reach = destination->reaches;
		     self != NULL && reach < destination->reaches_end; reach++)
			if (reach->vertex == self && reach->prefix->leaked &&
			    reach_find_sid(reach, segment) != NULL && own_label(self, segment) != 0)
				add_label(builder->document, own_label(self, segment), NULL);
	}
}

static void add_destination(struct forwarding *f, const struct destination *destination)
{
	struct rib *rib = f->builder->rib;
	size_t count = rib_find(rib, destination);
	bool routed = false;

	for (size_t i = 0; i < count; i++)
		add_igp_route(f, &rib->routes[i], destination, &routed);
	add_leaked_labels(f->builder, destination);
	if (count > 0 && f->builder->speaker != NULL)
		tables_add_linux_route(f->builder, destination, &rib->routes[0]);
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
		clear_paths(&paths);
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
	const struct rib *rib = builder->rib;
	struct forwarding f = {.builder = builder};

	if (rib->count == 0)
		return;
	for (size_t i = 0; i < rib->count; i++)
		nexthops_collect(&f.nexthops, &rib->routings[i]);
	nexthops_add(&f.nexthops, builder);
	VECTOR_FOREACH (destination, builder->topology->destinations)
		add_destination(&f, destination);
	for (size_t i = 0; i < rib->count; i++)
		add_adjacencies(&f, rib->routings[i].self);
	repairs_free(&f.repairs);
	free(f.nexthops.all.items);
}
