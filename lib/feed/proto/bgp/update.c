#include "feed/proto/bgp/update.h"

#include "base/digest.h"
#include "feed/proto/bgp/route.h"

#define ORIGIN_INCOMPLETE 2
#define AS_SEGMENT_TYPE_MAX 4

/* What RFC 7606 section 7 asks of the attributes whose faults withdraw a route. */
static const struct attribute_rule {
	const char *name;
	uint8_t flags; /* optional and transitive */
	uint8_t size;  /* 0: any */
	bool repeats;  /* any positive multiple of `size` */
} rules[BGP_ATTRIBUTE_COUNT] = {
	[BGP_ORIGIN] = {"ORIGIN", BGP_TRANSITIVE, 1, false},
	[BGP_AS_PATH] = {"AS_PATH", BGP_TRANSITIVE, 0, false},
	[BGP_MULTI_EXIT_DISC] = {"MULTI_EXIT_DISC", BGP_OPTIONAL, 4, false},
	[BGP_LOCAL_PREF] = {"LOCAL_PREF", BGP_TRANSITIVE, 4, false},
	[BGP_COMMUNITIES] = {"COMMUNITIES", BGP_OPTIONAL | BGP_TRANSITIVE, 4, true},
	[BGP_ORIGINATOR_ID] = {"ORIGINATOR_ID", BGP_OPTIONAL, 4, false},
	[BGP_CLUSTER_LIST] = {"CLUSTER_LIST", BGP_OPTIONAL, 4, true},
	[BGP_EXTENDED_COMMUNITIES] = {"EXTENDED_COMMUNITIES", BGP_OPTIONAL | BGP_TRANSITIVE, 8,
				      true},
};

struct update {
	struct bgp_path path;
	struct fault withdrawing; /* treat-as-withdraw */
	struct fault fatal;	  /* session reset */
	bool looped;
};

/* The routes of an MP_REACH_NLRI or MP_UNREACH_NLRI. */
struct routes {
	int family; /* -1: none, or of no use here */
	struct cursor nlri;
};

static bool is_external(const struct bgp_sender *sender)
{
	return sender->is_live && sender->open.as != sender->local_as;
}

static void check_attribute(struct cursor value, uint8_t type, uint8_t flags)
{
	const struct attribute_rule *rule = &rules[type];

	if (rule->name == NULL)
		return;
	if ((flags & (BGP_OPTIONAL | BGP_TRANSITIVE)) != rule->flags)
		cursor_fail(&value, "%s has flags 0x%02x", rule->name, flags);
	if (rule->repeats ? value.left == 0 || value.left % rule->size != 0
			  : rule->size != 0 && value.left != rule->size)
		cursor_fail(&value, "%s has length %zu", rule->name, value.left);
	if (type == BGP_ORIGIN && cursor_u8(&value) > ORIGIN_INCOMPLETE)
		cursor_fail(&value, "ORIGIN has an undefined value");
}

/* RFC 7606 sections 7.5, 7.9 and 7.10: these mean nothing from another AS. */
static bool is_internal_only(uint8_t type)
{
	return type == BGP_LOCAL_PREF || type == BGP_ORIGINATOR_ID || type == BGP_CLUSTER_LIST;
}

static void split_attributes(struct update *update, struct cursor attributes)
{
	struct cursor *found = update->path.attributes;
	struct fault overrun = {0};
	struct cursor fatal = cursor_apart(attributes, &update->fatal);

	attributes = cursor_apart(attributes, &overrun);
	while (cursor_has_more(&attributes)) {
		uint8_t flags = cursor_u8(&attributes);
		uint8_t type = cursor_u8(&attributes);
		size_t size = flags & BGP_EXTENDED_LENGTH ? cursor_u16(&attributes)
							  : cursor_u8(&attributes);
		struct cursor value =
			cursor_apart(cursor_take(&attributes, size), &update->withdrawing);
		bool holds_routes = type == BGP_MP_REACH_NLRI || type == BGP_MP_UNREACH_NLRI;

		/* RFC 7606 section 4: routes can be withdrawn only if they came before the fault.
		 */
		if (cursor_failed(&attributes))
			cursor_fail(!holds_routes && found[BGP_MP_REACH_NLRI].at != NULL ? &value
											 : &fatal,
				    "attribute %u overruns the attribute list", type);
		if (cursor_failed(&attributes) || type >= BGP_ATTRIBUTE_COUNT ||
		    (is_internal_only(type) && is_external(update->path.sender)))
			continue;
		if (found[type].at == NULL) {
			check_attribute(value, type, flags);
			found[type] = value;
			if (!holds_routes)
				update->path.digest = digest_bytes(update->path.digest + type,
								   value.at, value.left);
		} else if (holds_routes) {
			cursor_fail(&fatal, "attribute %u appears twice", type);
		}
	}
}

/* False if the path is malformed. Sets the origin AS, unless the path is empty. */
static bool walk_as_path(struct update *update, struct cursor as_path, size_t as_size)
{
	struct fault fault = {0};
	uint32_t origin_as = update->path.origin_as;
	bool looped = false;

	as_path = cursor_apart(as_path, &fault);
	while (cursor_has_more(&as_path)) {
		uint8_t type = cursor_u8(&as_path);
		uint8_t count = cursor_u8(&as_path);

		if (type == 0 || type > AS_SEGMENT_TYPE_MAX || count == 0)
			return false;
		while (count-- > 0) {
			origin_as = as_size == 4 ? cursor_u32(&as_path) : cursor_u16(&as_path);
			looped |= origin_as == update->path.sender->local_as;
		}
	}
	if (cursor_failed(&as_path))
		return false;
	update->path.origin_as = origin_as;
	update->looped |= looped && update->path.sender->is_live;
	return true;
}

static void read_as_path(struct update *update)
{
	const struct bgp_open *open = &update->path.sender->open;
	struct cursor as_path = update->path.attributes[BGP_AS_PATH];
	bool unknown_size = open->as == 0;

	update->path.origin_as = open->as;
	if (as_path.at == NULL)
		return;
	if ((open->four_octet_as || unknown_size) && walk_as_path(update, as_path, 4))
		return;
	if (open->four_octet_as || !walk_as_path(update, as_path, 2))
		cursor_fail(&as_path, "AS_PATH is malformed");
	/* RFC 6793 sections 4.2.3 and 6: AS4_PATH has the true tail; a malformed one is dropped. */
	else if (update->path.attributes[BGP_AS4_PATH].at != NULL)
		walk_as_path(update, update->path.attributes[BGP_AS4_PATH], 4);
}

static void read_common_attributes(struct update *update)
{
	struct bgp_path *path = &update->path;
	struct cursor originator = path->attributes[BGP_ORIGINATOR_ID];
	struct cursor preference = path->attributes[BGP_LOCAL_PREF];
	struct cursor reach = path->attributes[BGP_MP_REACH_NLRI];

	read_as_path(update);
	path->local_preference =
		preference.at != NULL ? cursor_u32(&preference) : BGP_LOCAL_PREF_DEFAULT;
	path->digest =
		digest_bytes(path->digest, &path->sender->open.id, sizeof(struct ip_address));
	if (originator.left == 4 && path->sender->is_live)
		update->looped |= memcmp(originator.at, path->sender->local_id.bytes, 4) == 0;
	if (reach.at != NULL && path->sender->is_live &&
	    (path->attributes[BGP_ORIGIN].at == NULL || path->attributes[BGP_AS_PATH].at == NULL))
		cursor_fail(&reach, "ORIGIN or AS_PATH is missing");
}

static bool next_route(struct routes *routes, const struct bgp_sender *sender, struct lsdb_key *key)
{
	const uint8_t *start = routes->nlri.at;
	struct cursor value;

	if (routes->family < 0 || !cursor_has_more(&routes->nlri))
		return false;
	if (routes->family == BGP_FAMILY_LINK_STATE)
		cursor_next_tlv(&routes->nlri, TLV_BGP_LS, &value);
	else
		cursor_skip(&routes->nlri, (cursor_u8(&routes->nlri) + 7) / 8);
	*key = (struct lsdb_key){
		.origin = bgp_families[routes->family].origin,
		.bytes = start,
		.size = routes->nlri.at - start,
		.peer = sender->address,
	};
	return !cursor_failed(&routes->nlri);
}

static void warn_of_unused_family(struct decoder *decoder, unsigned int afi, unsigned int safi)
{
	pdu_log_warning(
		&decoder->log,
		"routes of AFI %u, SAFI %u are ignored: they are neither BGP-LS nor SR Policy", afi,
		safi);
}

static struct routes find_routes(struct decoder *decoder, struct update *update, uint8_t attribute)
{
	struct routes routes = {
		.family = -1,
		.nlri = cursor_apart(update->path.attributes[attribute], &update->fatal),
	};
	struct lsdb_key key;

	if (routes.nlri.at == NULL)
		return routes;

	uint16_t afi = cursor_u16(&routes.nlri);
	uint8_t safi = cursor_u8(&routes.nlri);

	if (attribute == BGP_MP_REACH_NLRI)
		cursor_skip(&routes.nlri, cursor_u8(&routes.nlri) + 1);
	routes.family = bgp_family_find(afi, safi);
	if (routes.family < 0 && cursor_has_more(&routes.nlri))
		warn_of_unused_family(decoder, afi, safi);

	/* A dry run, so that a list that breaks off changes nothing. */
	for (struct routes trial = routes; next_route(&trial, update->path.sender, &key);)
		continue;
	return routes;
}

static void apply_routes(struct decoder *decoder, struct update *update, struct routes reach,
			 struct routes unreach)
{
	bool withdraws = update->withdrawing.text[0] != '\0';
	struct lsdb_key key;

	if (withdraws)
		pdu_log_malformed(&decoder->log, "malformed, treated as a withdrawal: %s",
				  update->withdrawing.text);
	while (next_route(&unreach, update->path.sender, &key))
		lsdb_withdraw(&decoder->lsdb, &key);
	while (next_route(&reach, update->path.sender, &key)) {
		if (withdraws || update->looped)
			lsdb_withdraw(&decoder->lsdb, &key);
		else if (reach.family == BGP_FAMILY_LINK_STATE)
			bgp_link_state_reach(decoder, &update->path, &key);
		else
			bgp_policy_reach(decoder, &update->path, &key);
	}
}

enum bgp_error bgp_update_decode(struct decoder *decoder, struct bgp_sender *sender,
				 const struct bgp_message *message)
{
	struct update update = {.path.sender = sender};
	struct cursor body = cursor_of(message->body, message->body_size, &update.fatal);

	pdu_log_subject(&decoder->log, "BGP UPDATE");
	cursor_skip(&body, cursor_u16(&body));
	split_attributes(&update, cursor_take(&body, cursor_u16(&body)));

	enum bgp_error error =
		cursor_failed(&body) ? BGP_MALFORMED_ATTRIBUTE_LIST : BGP_OPTIONAL_ATTRIBUTE_ERROR;
	struct routes reach = find_routes(decoder, &update, BGP_MP_REACH_NLRI);
	struct routes unreach = find_routes(decoder, &update, BGP_MP_UNREACH_NLRI);

	if (cursor_failed(&body)) {
		pdu_log_malformed(&decoder->log, "malformed, its routes cannot be told: %s",
				  update.fatal.text);
		return error;
	}
	if (body.left > 0)
		warn_of_unused_family(decoder, 1, 1);
	read_common_attributes(&update);
	apply_routes(decoder, &update, reach, unreach);

	/* RFC 4724 section 2: End-of-RIB. What the peer has not sent again by now is gone. */
	if (unreach.family >= 0 && unreach.nlri.left == 0 && reach.nlri.at == NULL) {
		sender->end_of_rib |= 1U << unreach.family;
		lsdb_sweep_stale(&decoder->lsdb, &sender->address,
				 bgp_families[unreach.family].origin);
	}
	return BGP_NO_ERROR;
}
