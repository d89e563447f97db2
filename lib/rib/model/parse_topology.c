/* `nodes` and `sids`. No field depends on another, since each may come from a different source. */
#include "rib/model/parser.h"

static int16_t parse_depth(struct json_value value)
{
	return json_present(value) ? (int16_t)json_read_uint(value, 0, UINT8_MAX, 0) : UNKNOWN;
}

/* RFC 8660 section 2.3: ranges hold no reserved label and do not overlap. */
static void parse_range(struct json_value value, struct label_range *ranges)
{
	struct label_range *range = &ranges[value.index];

	json_read_object(value, JSON_WORDS("first", "size"));
	range->first = parse_unreserved_label(json_required(&value, "first"));
	range->size = json_read_uint(json_required(&value, "size"), 1, LABEL_MAX, 1);

	uint32_t last = range->first + range->size - 1;

	if (last > LABEL_MAX)
		json_fail(json_member(&value, "size"),
			  "the range ends at %u, past the last label, %d", last, LABEL_MAX);
	for (const struct label_range *other = ranges; other < range; other++)
		if (other->first <= last && range->first < other->first + other->size)
			json_fail(value, "the range %u to %u overlaps %u to %u", range->first, last,
				  other->first, other->first + other->size - 1);
}

struct label_block parse_label_block(struct parser *p, struct json_value value, size_t min)
{
	size_t count = json_read_array(value, min, SRGB_RANGES_MAX);
	struct label_range *ranges = parser_alloc(p, count, sizeof(*ranges));

	JSON_FOREACH (range, &value)
		parse_range(range, ranges);
	return (struct label_block){json_present(value) ? count : 0, ranges};
}

static void parse_link(struct parser *p, struct json_value value, struct link_config *link)
{
	json_read_object(value, JSON_WORDS("to", "metric", "members"));
	link->to = parse_name(p, json_required(&value, "to"));
	link->metric = json_read_uint(json_member(&value, "metric"), 0, UINT32_MAX, 1);
	link->members = json_read_uint(json_member(&value, "members"), 1, LINK_MEMBERS_MAX, 1);
}

void parse_node(struct parser *p, struct json_value entry, void *config)
{
	struct node_config *node = config;

	json_read_object(entry, JSON_WORDS("elc", "flc", "erld", "msd", "frld", "srgb", "links",
					   "description"));
	node->elc = json_read_bool(json_member(&entry, "elc"), UNKNOWN);
	node->flc = json_read_bool(json_member(&entry, "flc"), UNKNOWN);
	node->erld = parse_depth(json_member(&entry, "erld"));
	node->msd = parse_depth(json_member(&entry, "msd"));
	node->frld = parse_depth(json_member(&entry, "frld"));

	struct label_block srgb = parse_label_block(p, json_member(&entry, "srgb"), 0);
	struct json_value neighbors = json_member(&entry, "links");

	node->srgb_count = srgb.count;
	node->srgb = srgb.ranges;
	node->link_count = json_read_array(neighbors, 0, NEIGHBORS_MAX);

	struct link_config *links = parser_alloc(p, node->link_count, sizeof(*links));

	JSON_FOREACH (link, &neighbors)
		parse_link(p, link, &links[link.index]);
	node->links = links;
}

void parse_sid(struct parser *p, struct json_value entry, void *config)
{
	struct sid_config *sid = config;

	json_read_object(entry, JSON_WORDS("type", "node", "transit", "neighbors", "balance", "elc",
					   "flc", "description"));
	sid->type = SID_NODE + json_read_choice(json_member(&entry, "type"),
						JSON_WORDS("node", "adjacency", "binding"),
						SID_UNTYPED - SID_NODE);
	sid->node = parse_name(p, json_member(&entry, "node"));
	sid->transit = parse_names(p, json_member(&entry, "transit"));
	sid->neighbors = parse_names(p, json_member(&entry, "neighbors"));
	sid->balance = json_read_bool(json_member(&entry, "balance"), UNKNOWN);
	sid->elc = json_read_bool(json_member(&entry, "elc"), UNKNOWN);
	sid->flc = json_read_bool(json_member(&entry, "flc"), UNKNOWN);
}
