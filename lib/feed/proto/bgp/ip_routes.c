/* Unicast (RFC 4271, 4760), labelled unicast (RFC 8277, 4798) and VPN routes (RFC 4364, 4659). */
#include "feed/proto/bgp/route.h"
#include "net/label.h"

#define LABEL_FIELD_BITS 24
#define LABEL_FIELD_BOTTOM 1
#define RD_SIZE 8
#define COMMUNITY_COLOR 0x030b /* RFC 9012 section 4.3 */
#define COLOR_ONLY_RESERVED 3
#define ROUTE_TARGET_TYPE_MAX 2

struct ip_route {
	struct ip_prefix prefix;
	uint64_t rd;
	uint32_t label;
	unsigned int label_count;
};

struct route_targets {
	VECTOR(uint64_t) all;
};

static uint64_t read_u64(struct cursor *cursor)
{
	uint64_t high = cursor_u32(cursor);

	return high << 32 | cursor_u32(cursor);
}

/*
 * RFC 8277 section 2.2: without the Multiple Labels capability there is one label, whatever its
 * bottom-of-stack bit says. Some speakers send stacks all the same. Those are read past when the
 * rest is too long for a prefix, so that they cost one route and not the session.
 */
static void read_labels(struct cursor *nlri, int *bits, int bits_max, struct ip_route *route)
{
	uint32_t field;

	do {
		field = cursor_u24(nlri);
		*bits -= LABEL_FIELD_BITS;
		route->label_count++;
	} while (*bits > bits_max && !(field & LABEL_FIELD_BOTTOM));
	route->label = field >> (LABEL_FIELD_BITS - LABEL_BITS);
}

static bool next_route(struct bgp_nlri_list *list, struct ip_route *route)
{
	const struct bgp_family_info *family = &bgp_families[list->family];
	int rd_bits = family->has_rd ? 8 * RD_SIZE : 0;

	if (!cursor_has_more(&list->nlri))
		return false;

	int bits = cursor_u8(&list->nlri);

	*route = (struct ip_route){.label = BGP_NO_LABEL};
	if (family->has_label)
		read_labels(&list->nlri, &bits, rd_bits + (int)ip_family_bits(family->ip), route);
	if (family->has_rd)
		route->rd = read_u64(&list->nlri);
	if (bits < rd_bits)
		cursor_fail(&list->nlri, "an NLRI of %s is too short", family->name);
	else
		route->prefix = cursor_prefix(&list->nlri, family->ip, bits - rd_bits, 1);
	return !cursor_failed(&list->nlri);
}

/*
 * An IPv6 next hop may be followed by a link-local one (RFC 2545 section 3). An IPv4-mapped one
 * stands for the IPv4 address, to which there is a labelled path (RFC 4798 section 2).
 */
static struct ip_address read_next_hop(struct cursor value, const struct bgp_family_info *family)
{
	static const uint8_t mapped[] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
	size_t rd_size = family->has_rd ? RD_SIZE : 0;
	bool is_ipv4 = family->ip == IP_V4 && value.left == rd_size + 4;

	/* Some speakers give the second address no route distinguisher. */
	if (!is_ipv4 && value.left != rd_size + IP_ADDRESS_SIZE &&
	    value.left != rd_size + 2 * IP_ADDRESS_SIZE &&
	    value.left != 2 * (rd_size + IP_ADDRESS_SIZE))
		cursor_fail(&value, "a next hop of %s has %zu bytes", family->name, value.left);
	cursor_skip(&value, rd_size);
	if (value.left >= IP_ADDRESS_SIZE && memcmp(value.at, mapped, sizeof(mapped)) == 0) {
		cursor_skip(&value, sizeof(mapped));
		is_ipv4 = true;
	}
	return cursor_address(&value, is_ipv4 ? IP_V4 : IP_V6);
}

void bgp_ip_routes_check(struct bgp_nlri_list list)
{
	struct ip_route route;

	/* RFC 7606 section 7.11: after a next hop of the wrong length, the NLRI cannot be found. */
	if (list.next_hop.at != NULL)
		read_next_hop(list.next_hop, &bgp_families[list.family]);
	while (next_route(&list, &route))
		continue;
}

void bgp_ip_routes_withdraw(const struct bgp_sender *sender, struct bgp_nlri_list list)
{
	struct ip_route route;

	while (next_route(&list, &route))
		bgp_rib_withdraw(sender->rib, sender->source, list.family, route.rd, &route.prefix);
}

/* Keep the highest colors in order, each with its CO bits (RFC 9256 sections 8.4.1 and 8.8.2). */
static void add_color(struct bgp_attributes *values, uint32_t color, uint8_t color_only)
{
	size_t at = 0;

	while (at < values->color_count && values->colors[at] > color)
		at++;
	if (color == 0 || at == BGP_COLORS_MAX || values->colors[at] == color)
		return;
	if (values->color_count < BGP_COLORS_MAX)
		values->color_count++;
	memmove(&values->colors[at + 1], &values->colors[at],
		(values->color_count - 1 - at) * sizeof(color));
	memmove(&values->color_only[at + 1], &values->color_only[at], values->color_count - 1 - at);
	values->colors[at] = color;
	/* RFC 9830 section 3: the reserved value counts as 0. */
	values->color_only[at] = color_only == COLOR_ONLY_RESERVED ? 0 : color_only;
}

static void read_communities(struct cursor communities, struct bgp_attributes *values,
			     struct route_targets *targets)
{
	while (communities.left > 0) {
		uint64_t community = read_u64(&communities);
		uint64_t type = community >> 56;
		uint64_t value = community & ((UINT64_C(1) << 48) - 1);

		if (community >> 48 == COMMUNITY_COLOR)
			add_color(values, value & UINT32_MAX, value >> 46);
		else if (bgp_families[values->family].has_rd && type <= ROUTE_TARGET_TYPE_MAX &&
			 (community >> 48 & 0xff) == BGP_ROUTE_TARGET)
			VECTOR_PUSH(targets->all, type << 48 | value);
	}
}

static uint32_t number_or(struct cursor attribute, uint32_t fallback)
{
	return attribute.at != NULL ? cursor_u32(&attribute) : fallback;
}

static void read_values(const struct bgp_update *update, const struct bgp_nlri_list *list,
			struct bgp_attributes *values)
{
	const struct cursor *found = update->attributes;
	const struct bgp_sender *sender = update->sender;
	struct cursor identifier = cursor_of(sender->open.id.bytes, 4, list->nlri.fault);

	memset(values, 0, sizeof(*values));
	values->source = sender->source;
	values->family = list->family;
	values->local_preference = update->local_preference;
	values->as_path_length = update->as_path_length;
	values->neighbor_as = update->neighbor_as;
	values->origin = found[BGP_ORIGIN].at[0];
	values->med = number_or(found[BGP_MULTI_EXIT_DISC], 0);
	values->originator = number_or(found[BGP_ORIGINATOR_ID], cursor_u32(&identifier));
	values->cluster_list_length = found[BGP_CLUSTER_LIST].left / 4;
	values->is_external = bgp_sender_is_external(sender);
	values->next_hop = read_next_hop(list->next_hop, &bgp_families[list->family]);
}

static bool is_multicast(const struct ip_address *address)
{
	return address->family == IP_V4 ? address->bytes[0] >= 224 : address->bytes[0] == 0xff;
}

/* An endpoint is looked up in the routing table, where a link-local address means nothing. */
static bool can_be_next_hop(const struct ip_address *address)
{
	return address_is_set(address) && !is_multicast(address) &&
	       !(address->family == IP_V6 && address_is_link_local(address));
}

/* Why the route cannot be used, or NULL. Implicit null becomes the lack of a label. */
static const char *settle_label(struct ip_route *route, const struct bgp_family_info *family)
{
	uint32_t explicit_null = family->ip == IP_V4 ? LABEL_IPV4_NULL : LABEL_IPV6_NULL;

	if (route->label_count > 1)
		return "they have more than one label";
	if (route->label >= LABEL_UNRESERVED_MIN)
		return NULL;
	if (family->has_rd ||
	    (route->label != LABEL_IMPLICIT_NULL && route->label != explicit_null))
		return "they have a reserved label";
	if (route->label == LABEL_IMPLICIT_NULL)
		route->label = BGP_NO_LABEL;
	return NULL;
}

/* Why the route cannot be used, or NULL (RFC 4271 section 6.3). */
static const char *find_flaw(struct ip_route *route, const struct bgp_family_info *family,
			     const struct ip_address *next_hop)
{
	const struct ip_address *address = &route->prefix.address;
	bool is_class_e = address->family == IP_V4 && address->bytes[0] >= 240;

	if (!can_be_next_hop(next_hop))
		return "their next hop is not a global unicast address";
	if (is_multicast(address) && !is_class_e &&
	    route->prefix.length >= (address->family == IP_V4 ? 4 : 8))
		return "their prefix is multicast";
	return settle_label(route, family);
}

void bgp_ip_routes_reach(struct decoder *decoder, const struct bgp_update *update,
			 struct bgp_nlri_list list)
{
	const struct bgp_family_info *family = &bgp_families[list.family];
	struct bgp_rib *rib = update->sender->rib;
	struct bgp_attribute_set *set = NULL;
	struct route_targets targets = {0};
	struct bgp_attributes values;
	struct ip_route route;

	read_values(update, &list, &values);
	read_communities(update->attributes[BGP_EXTENDED_COMMUNITIES], &values, &targets);
	while (next_route(&list, &route)) {
		const char *flaw = find_flaw(&route, family, &values.next_hop);

		if (flaw != NULL) {
			pdu_log_warning(&decoder->log, "routes of %s are not used: %s",
					family->name, flaw);
			bgp_rib_withdraw(rib, values.source, list.family, route.rd, &route.prefix);
			continue;
		}
		if (set == NULL || route.rd != values.rd) {
			bgp_attributes_release(&rib->store, set);
			values.rd = route.rd;
			set = bgp_attributes_obtain(&rib->store, &values, targets.all.items,
						    targets.all.count);
		}
		if (set != NULL)
			bgp_rib_put(rib, &route.prefix, set, route.label);
	}
	bgp_attributes_release(&rib->store, set);
	free(targets.all.items);
}
