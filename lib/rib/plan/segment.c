#include "rib/plan/segment.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static const struct node_config *find_node(const struct view *view, const char *name)
{
	return view_find(view, TABLE_NODES, KEY_OF_NAME(name));
}

/* Look up the key made of `prefix`, `separator` and `number`. snprintf() is too slow here. */
static const struct sid_config *find_sid(const struct view *view, const char *prefix,
					 const char *separator, uint32_t number)
{
	char key[SID_KEY_SIZE];
	char *end = stpcpy(stpcpy(key, prefix), separator) + 1;

	for (uint32_t rest = number; rest >= 10; rest /= 10)
		end++;
	*end = '\0';

	size_t size = end - key;

	do {
		*--end = (char)('0' + number % 10);
		number /= 10;
	} while (number > 0);
	return view_find(view, TABLE_SIDS, (struct key){key, size});
}

/* RFC 8660 section 2.4: indexes run through the ranges in the order that they are given. */
static const struct sid_config *find_by_index(const struct view *view, const char *router,
					      uint32_t label)
{
	const struct node_config *node = find_node(view, router);
	uint32_t skipped = 0;

	for (size_t i = 0; node != NULL && i < node->srgb_count; i++) {
		const struct label_range *range = &node->srgb[i];

		if (label >= range->first && label - range->first < range->size)
			return find_sid(view, "index", ":", skipped + label - range->first);
		skipped += range->size;
	}
	return NULL;
}

const struct sid_config *segment_find(const struct view *view, struct routers at, uint32_t label)
{
	const struct sid_config *sid = NULL;

	if (label < LABEL_UNRESERVED_MIN)
		return NULL;
	for (size_t i = 0; sid == NULL && i < at.count; i++) {
		sid = find_sid(view, at.names[i], "/", label);
		if (sid == NULL)
			sid = find_by_index(view, at.names[i], label);
	}
	if (sid == NULL)
		sid = find_sid(view, "", "", label);
	return sid != NULL && sid->type != SID_UNTYPED ? sid : NULL;
}

struct routers segment_end(const struct segment *segment)
{
	const struct sid_config *sid = segment->sid;

	if (sid == NULL)
		return segment->label < LABEL_UNRESERVED_MIN ? segment->start : (struct routers){0};
	if (sid->type == SID_NODE)
		return (struct routers){sid->node != NULL, &sid->node};
	return (struct routers){sid->neighbors.count, sid->neighbors.names};
}

static struct capability capability_of_flag(int8_t flag, const char *router)
{
	if (flag == UNKNOWN)
		return (struct capability){CAPABILITY_NO_FLAG, router};
	return (struct capability){flag ? CAPABLE : INCAPABLE, router};
}

static struct capability capability_of_router(const struct view *view, const char *name,
					      const struct node_config *node,
					      enum capability_kind kind)
{
	if (node != NULL)
		return capability_of_flag(kind == CAPABILITY_ELC ? node->elc : node->flc, name);

	const struct router_config *own = model_router(view->model);

	if (strcmp(name, own->name) != 0)
		return (struct capability){CAPABILITY_NO_NODE, name};
	return capability_of_flag(
		(int8_t)(kind == CAPABILITY_ELC ? own->elc : own->marking.period_ms != 0), name);
}

/* RFC 6790 section 4.2 asks for the flag, and RFC 8662 section 7.1 for the ERLD. */
static struct capability capability_of_advertiser(const struct view *view, const char *name,
						  enum capability_kind kind)
{
	if (name == NULL)
		return capability_of_flag(UNKNOWN, NULL);

	const struct node_config *node = find_node(view, name);
	struct capability capability = capability_of_router(view, name, node, kind);

	if (capability.state == CAPABLE && kind == CAPABILITY_ELC && node != NULL &&
	    node->erld == UNKNOWN)
		capability.state = CAPABILITY_NO_ERLD;
	return capability;
}

/* The far end gets the ELI on top, and drops the packet if it has no ELC (RFC 6790 section 4.3). */
static struct capability capability_of_adjacency(const struct view *view,
						 const struct sid_config *sid,
						 enum capability_kind kind)
{
	struct capability worst = capability_of_advertiser(view, sid->node, kind);

	if (worst.state == CAPABLE && sid->neighbors.count == 0)
		return (struct capability){CAPABILITY_NO_NEIGHBORS, NULL};
	for (size_t i = 0; i < sid->neighbors.count && worst.state != INCAPABLE; i++) {
		const char *name = sid->neighbors.names[i];
		struct capability far =
			capability_of_router(view, name, find_node(view, name), kind);

		if (worst.state == CAPABLE || far.state == INCAPABLE)
			worst = far;
	}
	return worst;
}

struct capability segment_capability(const struct view *view, const struct sid_config *sid,
				     enum capability_kind kind)
{
	if (sid == NULL)
		return (struct capability){CAPABILITY_NO_SID, NULL};

	int8_t own = kind == CAPABILITY_ELC ? sid->elc : sid->flc;

	if (sid->type == SID_ADJACENCY && own != false)
		return capability_of_adjacency(view, sid, kind);
	if (sid->type == SID_NODE && own == UNKNOWN)
		return capability_of_advertiser(view, sid->node, kind);
	return capability_of_flag(own, NULL);
}

char *capability_describe(struct capability capability, enum capability_kind kind,
			  char text[PHRASE_SIZE])
{
	const char *flag = kind == CAPABILITY_ELC ? "elc" : "flc";
	const char *subject = capability.router != NULL ? capability.router : "the SID";

	switch (capability.state) {
	case CAPABILITY_NO_SID:
		snprintf(text, PHRASE_SIZE, "the label is not a known SID");
		break;
	case CAPABILITY_NO_NEIGHBORS:
		snprintf(text, PHRASE_SIZE, "the adjacency names no neighbors");
		break;
	case CAPABILITY_NO_NODE:
		snprintf(text, PHRASE_SIZE, "%s is not in nodes", subject);
		break;
	case CAPABILITY_NO_FLAG:
		snprintf(text, PHRASE_SIZE, "the %s of %s is unknown", flag, subject);
		break;
	case CAPABILITY_NO_ERLD:
		snprintf(text, PHRASE_SIZE, "the erld of %s is unknown", subject);
		break;
	case CAPABLE:
	case INCAPABLE:
		snprintf(text, PHRASE_SIZE, "%s has %s %s", subject, flag,
			 capability.state == CAPABLE ? "true" : "false");
		break;
	}
	return text;
}

/* RFC 8662 section 7.2.2. */
bool segment_needs_balancing(const struct segment *segment)
{
	const struct sid_config *sid = segment->sid;

	return sid != NULL && (sid->balance == UNKNOWN ? sid->type != SID_ADJACENCY : sid->balance);
}

/* Parallel links do not count: each has an adjacency SID of its own. */
static bool has_bundle_to(const struct node_config *node, const char *neighbor)
{
	for (size_t i = 0; node != NULL && i < node->link_count; i++)
		if (node->links[i].members > 1 && strcmp(node->links[i].to, neighbor) == 0)
			return true;
	return false;
}

static bool bundles_are_among(const struct node_config *node, const struct node_config *other)
{
	for (size_t i = 0; i < node->link_count; i++)
		if (node->links[i].members > 1 && !has_bundle_to(other, node->links[i].to))
			return false;
	return true;
}

bool node_reads_differ(const struct node_config *before, const struct node_config *after)
{
	if (before == NULL || after == NULL || before->elc != after->elc ||
	    before->flc != after->flc || before->erld != after->erld ||
	    before->frld != after->frld || before->srgb_count != after->srgb_count)
		return true;
	for (size_t i = 0; i < before->srgb_count; i++)
		if (before->srgb[i].first != after->srgb[i].first ||
		    before->srgb[i].size != after->srgb[i].size)
			return true;
	return !bundles_are_among(before, after) || !bundles_are_among(after, before);
}

bool segment_may_fork(const struct view *view, const struct segment *segment)
{
	const struct sid_config *sid = segment->sid;

	if (sid == NULL || sid->type != SID_ADJACENCY || sid->balance != UNKNOWN)
		return segment_needs_balancing(segment);
	if (sid->neighbors.count != 1 || sid->node == NULL)
		return sid->neighbors.count > 1;
	return has_bundle_to(find_node(view, sid->node), sid->neighbors.names[0]);
}

int segment_span(const struct view *view, const struct segment *segment, enum span_aspect aspect,
		 const struct span **span)
{
	const struct sid_config *sid = segment->sid;

	if (sid == NULL || !segment->sent || sid->type != SID_NODE || sid->transit.given ||
	    sid->node == NULL || segment->start.count != 1)
		return -ENOENT;
	return topology_span(view, segment->start.names[0], sid->node, aspect, span);
}

static int visit_forwarders(const struct view *view, const struct segment *segment,
			    reader_visitor *visit, void *context)
{
	bool balances = segment_needs_balancing(segment);
	struct forwarders forwarders;
	int ret = topology_forwarders(view, segment->start, segment->sid->node, &forwarders);

	for (size_t i = 0; ret == 0 && i < forwarders.count; i++) {
		const struct span_router *router = &forwarders.routers[i];

		if (!segment->starts_here || strcmp(router->name, segment->start.names[0]) != 0)
			visit(context,
			      &(struct reader){router->name, find_node(view, router->name),
					       balances && router->is_fork ? router->share : 0});
	}
	return ret;
}

/* Where `links` cannot tell, any reader may be a fork, and may get all the traffic. */
static void visit_named(const struct view *view, const struct segment *segment,
			struct routers readers, reader_visitor *visit, void *context)
{
	double weight = segment_may_fork(view, segment) ? 1 : 0;

	for (size_t i = 0; i < readers.count; i++)
		visit(context, &(struct reader){readers.names[i], find_node(view, readers.names[i]),
						weight});
}

/* RFC 8662 section 7.2.1. */
int segment_visit_readers(const struct view *view, const struct segment *segment,
			  reader_visitor *visit, void *context)
{
	const struct sid_config *sid = segment->sid;

	if (sid == NULL || !segment->sent)
		return READERS_NONE;
	if (sid->transit.given) {
		visit_named(view, segment, (struct routers){sid->transit.count, sid->transit.names},
			    visit, context);
		return READERS_TRANSIT;
	}
	if (sid->node == NULL)
		return READERS_NONE;
	if (sid->type == SID_NODE) {
		int ret = visit_forwarders(view, segment, visit, context);

		if (ret != -ENOENT)
			return ret < 0 ? ret : READERS_LINKS;
	}
	visit_named(view, segment, (struct routers){1, &sid->node}, visit, context);
	return READERS_NODE;
}
