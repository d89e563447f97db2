/* `policies` (RFC 9256). */
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "rib/model/parser.h"

/* Sections 2.7 and 2.3. */
#define ORIGIN_CONFIGURATION 30

static enum enlp parse_enlp(struct json_value value, enum enlp fallback)
{
	return json_read_choice(value, JSON_WORDS("none", "ipv4", "ipv6", "both"), fallback);
}

/* "ADDRESS" or "ASN:ADDRESS". Text that is an IPv6 address as a whole is taken as one. */
static bool split_originator(const char *text, uint64_t *asn, struct ip_address *address)
{
	const char *colon = strchr(text, ':');
	char digits[sizeof("4294967295")];

	if (ip_address_parse(text, address) == 0)
		return true;
	if (colon == NULL || (size_t)(colon - text) >= sizeof(digits))
		return false;
	snprintf(digits, sizeof(digits), "%.*s", (int)(colon - text), text);
	return text_to_uint(digits, UINT32_MAX, asn) && ip_address_parse(colon + 1, address) == 0;
}

static void parse_originator(struct json_value value, struct originator *originator)
{
	const char *text = cJSON_GetStringValue(value.item);
	struct ip_address address = {0};
	uint64_t asn = 0;

	if (cJSON_IsObject(value.item)) {
		json_read_object(value, JSON_WORDS("asn", "address"));
		asn = json_read_uint(json_member(&value, "asn"), 0, UINT32_MAX, 0);
		json_read_address(json_member(&value, "address"), &address);
	} else if (json_present(value) &&
		   (text == NULL || !split_originator(text, &asn, &address))) {
		json_fail_type(value, "\"ASN:ADDRESS\", an address, or {\"asn\", \"address\"}");
	}

	/* Section 2.4: an IPv4 address goes in the lowest 32 bits. */
	size_t size = ip_family_bits(address.family) / 8;
	uint32_t asn_be = htonl(asn);

	memcpy(originator->asn, &asn_be, sizeof(asn_be));
	memcpy(originator->address + IP_ADDRESS_SIZE - size, address.bytes, size);
}

static void parse_lists(struct parser *p, struct json_value value,
			struct candidate_config *candidate)
{
	size_t count = json_read_array(value, 0, GROUP_MEMBERS_MAX);
	struct segment_list *lists = parser_alloc(p, count, sizeof(*lists));

	JSON_FOREACH (list, &value) {
		json_read_object(list, JSON_WORDS("segments", "weight", "via"));
		lists[list.index] = parse_segments(p, &list);
	}
	candidate->list_count = count;
	candidate->lists = lists;
}

static void parse_candidate(struct parser *p, struct json_value value,
			    const struct policy_config *policy, struct candidate_config *c)
{
	json_read_object(value, JSON_WORDS("preference", "lists", "origin", "originator",
					   "discriminator", "bsid", "enlp", "drop_upon_invalid"));
	c->preference = json_read_uint(json_member(&value, "preference"), 0, UINT32_MAX,
				       PREFERENCE_DEFAULT);
	c->origin =
		json_read_uint(json_member(&value, "origin"), 0, UINT8_MAX, ORIGIN_CONFIGURATION);
	c->discriminator = json_read_uint(json_member(&value, "discriminator"), 0, UINT32_MAX, 0);
	c->bsid = parse_unreserved_label(json_member(&value, "bsid"));
	if (c->bsid == ABSENT)
		c->bsid = policy->bsid;
	c->enlp = parse_enlp(json_member(&value, "enlp"), policy->enlp);
	c->drop_upon_invalid =
		json_read_bool(json_member(&value, "drop_upon_invalid"), policy->drop_upon_invalid);
	parse_originator(json_member(&value, "originator"), &c->originator);
	parse_lists(p, json_member(&value, "lists"), c);
}

void parse_policy(struct parser *p, struct json_value entry, void *config)
{
	struct policy_config *policy = config;

	json_read_object(entry, JSON_WORDS("color", "endpoint", "bsid", "enlp", "drop_upon_invalid",
					   "placement", "candidates", "description"));
	policy->name = p->key.bytes;
	policy->steering = steer_into_policy(p, policy->name);
	policy->color = json_read_uint(json_member(&entry, "color"), 1, UINT32_MAX, 0);
	policy->has_endpoint =
		json_read_address(json_member(&entry, "endpoint"), &policy->endpoint);
	if (policy->color != 0 && !policy->has_endpoint)
		json_fail(entry, "a \"color\" needs an \"endpoint\"");
	policy->bsid = parse_unreserved_label(json_member(&entry, "bsid"));
	policy->enlp = parse_enlp(json_member(&entry, "enlp"), ENLP_NONE);
	policy->drop_upon_invalid = json_read_bool(json_member(&entry, "drop_upon_invalid"), false);
	policy->placement = parse_placement(json_member(&entry, "placement"), PLACEMENT_INHERIT);

	struct json_value list = json_member(&entry, "candidates");
	size_t count = json_read_array(list, 0, CANDIDATES_MAX);
	struct candidate_config *candidates = parser_alloc(p, count, sizeof(*candidates));

	JSON_FOREACH (candidate, &list)
		parse_candidate(p, candidate, policy, &candidates[candidate.index]);
	policy->candidate_count = count;
	policy->candidates = candidates;
}
