#include "rib/model/route_key.h"

#include <bsd/string.h>
#include <stdio.h>

#include "rib/model/parser.h"

struct key route_key_of(const char *vrf, const struct ip_prefix *prefix, struct route_key *storage)
{
	storage->prefix = *prefix;
	strlcpy(storage->vrf, vrf != NULL ? vrf : "", sizeof(storage->vrf));
	return (struct key){storage, sizeof(*prefix) + strlen(storage->vrf)};
}

static bool parse_prefix(struct json_value place, const char *text, struct ip_prefix *prefix)
{
	if (ip_prefix_parse(text, prefix) == 0)
		return true;
	if (ip_address_parse(text, &prefix->address) == 0)
		return json_fail(place, "a prefix needs a length; did you mean %s/%u?", text,
				 ip_family_bits(prefix->address.family));
	return json_fail(place, "\"%s\" is not a prefix like 192.0.2.0/24 or 2001:db8::/32", text);
}

/* The slash after the VRF's name: the first of two, or one that a prefix or an address follows. */
static const char *end_of_vrf_name(const char *text)
{
	const char *slash = strchr(text, '/');
	struct ip_address address;
	struct ip_prefix prefix;

	if (slash == NULL || strchr(slash + 1, '/') != NULL ||
	    ip_prefix_parse(slash + 1, &prefix) == 0)
		return slash;
	if (strpbrk(slash, ".:") == NULL || ip_address_parse(slash + 1, &address) < 0)
		return NULL;

	char lead[IP_TEXT_SIZE];

	/* An address on both sides is a prefix with a netmask. */
	snprintf(lead, sizeof(lead), "%.*s", (int)(slash - text), text);
	return ip_address_parse(lead, &address) == 0 ? NULL : slash;
}

bool route_key_parse(const struct json_value *place, const char *text, struct route_key *storage,
		     struct key *key)
{
	const char *slash = end_of_vrf_name(text);
	char vrf[KEY_TEXT_SIZE];
	struct ip_prefix prefix;

	if (slash != NULL) {
		snprintf(vrf, sizeof(vrf), "%.*s", (int)(slash - text), text);
		if (!check_vrf_name(*place, vrf))
			return false;
	}
	if (!parse_prefix(*place, slash != NULL ? slash + 1 : text, &prefix))
		return false;
	*key = route_key_of(slash != NULL ? vrf : NULL, &prefix, storage);
	return true;
}

char *route_key_format(struct key key, char text[KEY_TEXT_SIZE])
{
	const char *vrf = route_key_vrf(key);

	ip_prefix_format(key.bytes, vrf != NULL ? stpcpy(stpcpy(text, vrf), "/") : text);
	return text;
}

static const char *vrf_or_empty(struct key key)
{
	return key.size > sizeof(struct ip_prefix) ? ((const struct route_key *)key.bytes)->vrf
						   : "";
}

int route_key_compare(struct key a, struct key b)
{
	return strcmp(vrf_or_empty(a), vrf_or_empty(b))
		       ?: memcmp(a.bytes, b.bytes, sizeof(struct ip_prefix));
}
