#include "feed/lsdb/advert.h"

void policy_list_free(struct policy_list *list)
{
	free(list->segments.items);
	free(list->to_verify.items);
	free(list->names.items);
}

void advert_clear(struct advert *advert)
{
	VECTOR_FOREACH (capabilities, advert->capabilities)
		free(capabilities->srgb.items);
	VECTOR_FOREACH (list, advert->policy.lists)
		policy_list_free(list);
	free(advert->policy.lists.items);
	free(advert->capabilities.items);
	free(advert->topologies.items);
	free(advert->links.items);
	free(advert->adjacencies.items);
	free(advert->interfaces.items);
	free(advert->prefixes.items);
	free(advert->sids.items);
	free(advert->mappings.items);
	free(advert->name);
	*advert = (struct advert){0};
}

void advert_read_topologies(struct advert *advert, struct cursor entries)
{
	enum {
		OVERLOADED = 0x8000,
		ATTACHED = 0x4000,
		TOPOLOGY = 0x0fff,
	};

	while (cursor_has_more(&entries)) {
		uint16_t entry = cursor_u16(&entries);

		if ((entry & TOPOLOGY) != 0)
			VECTOR_PUSH(advert->topologies,
				    (struct topology_flags){entry & TOPOLOGY, entry & OVERLOADED,
							    entry & ATTACHED});
	}
}

static void add_default_route(struct advert *advert, enum ip_family family, uint16_t topology)
{
	advert_add_prefix(advert, (struct prefix){.ip.address.family = family,
						  .topology = topology,
						  .type = ROUTE_ATTACHED});
}

/* RFC 5120 section 4: the bits in the header of an LSP speak for topology 0 alone. */
void advert_add_default_routes(struct advert *advert, bool is_attached)
{
	bool has_ipv6_topology = false;

	VECTOR_FOREACH (flags, advert->topologies) {
		if (flags->topology != TOPOLOGY_IPV6_UNICAST)
			continue;
		has_ipv6_topology = true;
		if (flags->attached && !flags->overloaded)
			add_default_route(advert, IP_V6, TOPOLOGY_IPV6_UNICAST);
	}
	if (!is_attached || advert->overloaded)
		return;
	add_default_route(advert, IP_V4, 0);
	if (!has_ipv6_topology)
		add_default_route(advert, IP_V6, 0);
}

void advert_set_name(struct advert *advert, struct cursor text)
{
	size_t length = text.left < NODE_NAME_SIZE ? text.left : NODE_NAME_SIZE - 1;

	/* OSPF implementations often count the padding in the length. */
	while (length > 0 && text.at[length - 1] == '\0')
		length--;
	if (length == 0 || advert->name != NULL)
		return;
	advert->name = memory_get(length + 1, 1);
	for (size_t i = 0; advert->name != NULL && i < length; i++) {
		uint8_t byte = text.at[i];

		/* Names are ASCII (RFC 5301 section 3), and in keys '/' and '@' separate. */
		bool fits = byte > ' ' && byte <= '~' && byte != '/' && byte != '@';

		advert->name[i] = fits ? (char)byte : '_';
	}
}

void advert_add_capabilities(struct advert *advert, struct capabilities *capabilities)
{
	size_t before = advert->capabilities.count;

	VECTOR_PUSH(advert->capabilities, *capabilities);
	if (advert->capabilities.count == before)
		free(capabilities->srgb.items);
}

void advert_add_prefix(struct advert *advert, struct prefix prefix)
{
	if (advert->prefixes.count > 0) {
		const struct prefix *last = &advert->prefixes.items[advert->prefixes.count - 1];

		prefix.first_sid = last->first_sid + last->sid_count;
	}
	prefix.sid_count = advert->sids.count - prefix.first_sid;
	VECTOR_PUSH(advert->prefixes, prefix);
}

static void merge_depth(struct depth *depth, struct depth other)
{
	if (!depth->known)
		*depth = other;
}

void capabilities_merge(struct capabilities *capabilities, const struct capabilities *other)
{
	merge_depth(&capabilities->msd, other->msd);
	merge_depth(&capabilities->erld, other->erld);
	merge_depth(&capabilities->frld, other->frld);
	if (other->mapping_preference.known &&
	    (!capabilities->mapping_preference.known ||
	     other->preference_rank < capabilities->preference_rank)) {
		capabilities->mapping_preference = other->mapping_preference;
		capabilities->preference_rank = other->preference_rank;
	}
	if (capabilities->srgb.count == 0)
		capabilities->srgb = other->srgb;
	for (size_t i = 0; i < ARRAY_SIZE(other->algorithms); i++)
		capabilities->algorithms[i] |= other->algorithms[i];
}

bool address_equal(const struct ip_address *a, const struct ip_address *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

bool address_is_set(const struct ip_address *address)
{
	return !address_equal(address, &(struct ip_address){.family = address->family});
}

bool address_is_link_local(const struct ip_address *address)
{
	return address->family == IP_V6 && address->bytes[0] == 0xfe &&
	       (address->bytes[1] & 0xc0) == 0x80;
}

unsigned int address_common_bits(const struct ip_address *a, const struct ip_address *b)
{
	if (!address_is_set(a) || !address_is_set(b) || a->family != b->family)
		return 0;
	for (unsigned int bit = 0; bit < ip_family_bits(a->family); bit++)
		if ((a->bytes[bit / 8] ^ b->bytes[bit / 8]) & 0x80 >> bit % 8)
			return bit;
	return ip_family_bits(a->family);
}

bool link_is_identified(const struct link *link)
{
	return address_is_set(&link->local) || address_is_set(&link->remote) ||
	       link->local_interface != 0;
}

bool link_equal(const struct link *a, const struct link *b)
{
	return node_id_equal(&a->to, &b->to) && address_equal(&a->local, &b->local) &&
	       a->local_interface == b->local_interface &&
	       (!address_is_set(&a->remote) || !address_is_set(&b->remote) ||
		address_equal(&a->remote, &b->remote));
}

bool prefix_is_link_subnet(const struct prefix *prefix)
{
	return !prefix->leaked && prefix->ip.length > 0 &&
	       prefix->ip.length < ip_family_bits(prefix->ip.address.family);
}

uint32_t sid_to_label(struct sid sid, const struct capabilities *router)
{
	if (!sid.is_index)
		return sid.value;
	if (router == NULL)
		return 0;
	VECTOR_FOREACH (range, router->srgb) {
		if (sid.value < range->size)
			return range->first + sid.value;
		sid.value -= range->size;
	}
	return 0;
}
