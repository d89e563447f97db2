#include "feed/proto/bgp/update.h"

#include "base/digest.h"
#include "feed/proto/bgp/route.h"

#define ORIGIN_INCOMPLETE 2
#define AS_SEGMENT_TYPE_MAX 4
#define EMPTY_UPDATE_SIZE 4 /* two lengths of 0 */

/* What RFC 7606 sections 5.3 and 7 ask of the attributes whose faults cannot be ignored. */
static const struct attribute_rule {
	const char *name;
	uint8_t flags; /* optional and transitive */
	uint8_t size;  /* 0: any */
	bool repeats;  /* any positive multiple of `size` */
} rules[BGP_ATTRIBUTE_COUNT] = {
	[BGP_ORIGIN] = {"ORIGIN", BGP_TRANSITIVE, 1, false},
	[BGP_AS_PATH] = {"AS_PATH", BGP_TRANSITIVE, 0, false},
	[BGP_NEXT_HOP] = {"NEXT_HOP", BGP_TRANSITIVE, 4, false},
	[BGP_MULTI_EXIT_DISC] = {"MULTI_EXIT_DISC", BGP_OPTIONAL, 4, false},
	[BGP_LOCAL_PREF] = {"LOCAL_PREF", BGP_TRANSITIVE, 4, false},
	[BGP_COMMUNITIES] = {"COMMUNITIES", BGP_OPTIONAL | BGP_TRANSITIVE, 4, true},
	[BGP_ORIGINATOR_ID] = {"ORIGINATOR_ID", BGP_OPTIONAL, 4, false},
	[BGP_CLUSTER_LIST] = {"CLUSTER_LIST", BGP_OPTIONAL, 4, true},
	[BGP_EXTENDED_COMMUNITIES] = {"EXTENDED_COMMUNITIES", BGP_OPTIONAL | BGP_TRANSITIVE, 8,
				      true},
	[BGP_IPV6_EXTENDED_COMMUNITIES] = {"IPV6_EXTENDED_COMMUNITIES",
					   BGP_OPTIONAL | BGP_TRANSITIVE, 20, true},
	[BGP_MP_REACH_NLRI] = {"MP_REACH_NLRI", BGP_OPTIONAL, 0, false},
	[BGP_MP_UNREACH_NLRI] = {"MP_UNREACH_NLRI", BGP_OPTIONAL, 0, false},
};

struct reading {
	struct bgp_update update;
	struct fault withdrawing; /* treat-as-withdraw */
	struct fault fatal;	  /* session reset */
	bool has_ipv4_routes;	  /* in the NLRI field, after the attributes */
	bool looped;
};

/* Withdrawals come first, so that a prefix which is in both stays (RFC 4271 section 4.3). */
enum {
	LIST_IPV4_WITHDRAWN,
	LIST_UNREACH,
	LIST_IPV4_REACHED,
	LIST_REACH,
	LIST_COUNT,
};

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

/*
 * RFC 7606 sections 7.5, 7.9 and 7.10: three attributes mean nothing from another AS. RFC 4760
 * section 3: NEXT_HOP is for the routes of the NLRI field only.
 */
static bool is_ignored(const struct reading *r, uint8_t type)
{
	if (type == BGP_LOCAL_PREF || type == BGP_ORIGINATOR_ID || type == BGP_CLUSTER_LIST)
		return bgp_sender_is_external(r->update.sender);
	return type >= BGP_ATTRIBUTE_COUNT || (type == BGP_NEXT_HOP && !r->has_ipv4_routes);
}

static void split_attributes(struct reading *r, struct cursor attributes)
{
	struct cursor *found = r->update.attributes;
	struct fault overrun = {0};
	struct cursor fatal = cursor_apart(attributes, &r->fatal);

	attributes = cursor_apart(attributes, &overrun);
	while (cursor_has_more(&attributes)) {
		uint8_t flags = cursor_u8(&attributes);
		uint8_t type = cursor_u8(&attributes);
		size_t size = flags & BGP_EXTENDED_LENGTH ? cursor_u16(&attributes)
							  : cursor_u8(&attributes);
		struct cursor value = cursor_apart(cursor_take(&attributes, size), &r->withdrawing);
		bool holds_routes = type == BGP_MP_REACH_NLRI || type == BGP_MP_UNREACH_NLRI;
		bool routes_are_known = found[BGP_MP_REACH_NLRI].at != NULL || r->has_ipv4_routes;

		/* RFC 7606 section 4: routes can be withdrawn only if they can still be found. */
		if (cursor_failed(&attributes))
			cursor_fail(!holds_routes && routes_are_known ? &value : &fatal,
				    "attribute %u overruns the attribute list", type);
		if (cursor_failed(&attributes) || is_ignored(r, type))
			continue;
		if (found[type].at == NULL) {
			check_attribute(holds_routes ? cursor_apart(value, &r->fatal) : value, type,
					flags);
			found[type] = value;
			if (!holds_routes)
				r->update.digest =
					digest_bytes(r->update.digest + type, value.at, value.left);
		} else if (holds_routes) {
			cursor_fail(&fatal, "attribute %u appears twice", type);
		}
	}
}

/* What an AS_PATH comes to. An AS of 0 is an absent one. */
struct as_path {
	uint32_t first, last;
	uint32_t length;
	bool has_local_as;
};

/* False if the path is malformed, which it is with AS 0 in it (RFC 7607 section 2). */
static bool walk_as_path(struct cursor value, size_t as_size, uint32_t local_as,
			 struct as_path *path)
{
	struct fault fault = {0};

	*path = (struct as_path){0};
	value = cursor_apart(value, &fault);
	while (cursor_has_more(&value)) {
		uint8_t type = cursor_u8(&value);
		uint8_t count = cursor_u8(&value);
		bool is_first = type == BGP_AS_SEQUENCE && path->length == 0;

		if (type == 0 || type > AS_SEGMENT_TYPE_MAX || count == 0)
			return false;
		/* A set counts as one AS, and a confederation's segment as none (RFC 5065 5.3). */
		path->length += type == BGP_AS_SEQUENCE ? count : type == BGP_AS_SET;
		for (size_t i = 0; i < count; i++) {
			path->last = as_size == 4 ? cursor_u32(&value) : cursor_u16(&value);
			if (path->last == 0)
				return false;
			if (is_first && i == 0)
				path->first = path->last;
			path->has_local_as |= path->last == local_as;
		}
	}
	return true;
}

/* RFC 6793 section 4.2.3: a two-octet speaker has aggregated the route since AS4_PATH was made. */
static bool as4_path_is_outdated(const struct cursor *found)
{
	struct cursor aggregator = found[BGP_AGGREGATOR];

	return aggregator.left == 6 && found[BGP_AS4_AGGREGATOR].left == 8 &&
	       cursor_u16(&aggregator) != BGP_AS_TRANS;
}

static void read_as_path(struct reading *r)
{
	struct bgp_update *update = &r->update;
	const struct bgp_sender *sender = update->sender;
	struct cursor value = update->attributes[BGP_AS_PATH];
	bool may_be_wide = sender->open.four_octet_as || sender->open.as == 0;
	struct as_path path, tail;

	if (!may_be_wide || !walk_as_path(value, 4, sender->local_as, &path)) {
		if (sender->open.four_octet_as ||
		    !walk_as_path(value, 2, sender->local_as, &path)) {
			cursor_fail(&value, "AS_PATH is malformed");
			return;
		}
		/* RFC 6793 4.2.3 and 6: AS4_PATH has the true tail; a malformed one is dropped. */
		if (!as4_path_is_outdated(update->attributes) &&
		    walk_as_path(update->attributes[BGP_AS4_PATH], 4, sender->local_as, &tail) &&
		    tail.last != 0 && tail.length <= path.length) {
			path.first = tail.length == path.length ? tail.first : path.first;
			path.last = tail.last;
			path.has_local_as |= tail.has_local_as;
		}
	}
	update->origin_as = path.last != 0 ? path.last : sender->open.as;
	update->neighbor_as = path.first;
	/* RFC 4271 section 9.1.2.2, step c: only an internal peer's route can be of the local AS.
	 */
	if (path.first == 0)
		update->neighbor_as =
			bgp_sender_is_external(sender) ? sender->open.as : sender->local_as;
	update->as_path_length = path.length;
	r->looped |= path.has_local_as && sender->is_live;
}

static void read_common_attributes(struct reading *r)
{
	struct bgp_update *update = &r->update;
	const struct cursor *found = update->attributes;
	struct cursor originator = found[BGP_ORIGINATOR_ID];
	struct cursor preference = found[BGP_LOCAL_PREF];
	struct cursor withdrawing = cursor_of(NULL, 0, &r->withdrawing);

	read_as_path(r);
	update->local_preference =
		preference.at != NULL ? cursor_u32(&preference) : BGP_LOCAL_PREF_DEFAULT;
	update->digest =
		digest_bytes(update->digest, &update->sender->open.id, sizeof(struct ip_address));
	if (!update->sender->is_live)
		return;
	if (originator.left == 4)
		r->looped |= memcmp(originator.at, update->sender->local_id.bytes, 4) == 0;
	if ((found[BGP_MP_REACH_NLRI].at != NULL || r->has_ipv4_routes) &&
	    (found[BGP_ORIGIN].at == NULL || found[BGP_AS_PATH].at == NULL))
		cursor_fail(&withdrawing, "ORIGIN or AS_PATH is missing");
	if (r->has_ipv4_routes && found[BGP_NEXT_HOP].at == NULL)
		cursor_fail(&withdrawing, "NEXT_HOP is missing");
}

static bool is_for_rib(int family)
{
	return family >= 0 && (BGP_FAMILIES_OF_RIB & BGP_FAMILY_BIT(family));
}

static enum lsdb_origin origin_of(enum bgp_family family)
{
	if (family == BGP_FAMILY_LINK_STATE)
		return LSDB_BGP_LS;
	return family == BGP_FAMILY_POLICY_IPV4 ? LSDB_SR_POLICY_IPV4 : LSDB_SR_POLICY_IPV6;
}

static bool next_lsdb_key(struct bgp_nlri_list *list, const struct bgp_sender *sender,
			  struct lsdb_key *key)
{
	const uint8_t *start = list->nlri.at;
	struct cursor value;

	if (list->family < 0 || !cursor_has_more(&list->nlri))
		return false;
	if (list->family == BGP_FAMILY_LINK_STATE)
		cursor_next_tlv(&list->nlri, TLV_BGP_LS, &value);
	else
		cursor_skip(&list->nlri, (cursor_u8(&list->nlri) + 7) / 8);
	*key = (struct lsdb_key){
		.origin = origin_of(list->family),
		.bytes = start,
		.size = list->nlri.at - start,
		.peer = sender->address,
	};
	return !cursor_failed(&list->nlri);
}

/* Give the list its family, and read it through once, so that a broken one changes nothing. */
static void check_list(struct decoder *decoder, const struct bgp_sender *sender,
		       struct bgp_nlri_list *list, uint16_t afi, uint8_t safi)
{
	unsigned int used =
		(BGP_FAMILIES_OF_LSDB & ~sender->ignored_families) | sender->rib_families;
	int family = bgp_family_find(afi, safi);
	struct lsdb_key key;

	list->family = family >= 0 && (used & BGP_FAMILY_BIT(family)) ? family : -1;
	if (list->family < 0 && cursor_has_more(&list->nlri))
		pdu_log_warning(&decoder->log, "routes of AFI %u, SAFI %u are ignored: %s", afi,
				safi,
				sender->rib != NULL ? "the session does not carry that family"
						    : "they are neither BGP-LS nor SR Policy");
	if (is_for_rib(list->family))
		bgp_ip_routes_check(*list);
	else
		for (struct bgp_nlri_list trial = *list; next_lsdb_key(&trial, sender, &key);)
			continue;
}

static struct bgp_nlri_list find_multiprotocol(struct decoder *decoder, struct reading *r,
					       uint8_t attribute)
{
	struct bgp_nlri_list list = {
		.family = -1,
		.is_withdrawal = attribute == BGP_MP_UNREACH_NLRI,
		.nlri = cursor_apart(r->update.attributes[attribute], &r->fatal),
	};

	if (list.nlri.at == NULL)
		return list;

	uint16_t afi = cursor_u16(&list.nlri);
	uint8_t safi = cursor_u8(&list.nlri);

	if (!list.is_withdrawal) {
		list.next_hop = cursor_take(&list.nlri, cursor_u8(&list.nlri));
		cursor_skip(&list.nlri, 1);
	}
	check_list(decoder, r->update.sender, &list, afi, safi);
	return list;
}

static enum bgp_error find_lists(struct decoder *decoder, struct reading *r, struct cursor body,
				 struct bgp_nlri_list lists[LIST_COUNT])
{
	const struct bgp_family_info *ipv4 = &bgp_families[BGP_FAMILY_IPV4];
	struct cursor withdrawn = cursor_take(&body, cursor_u16(&body));
	struct cursor attributes = cursor_take(&body, cursor_u16(&body));

	r->has_ipv4_routes = cursor_has_more(&body);
	split_attributes(r, attributes);
	if (cursor_failed(&body))
		return BGP_MALFORMED_ATTRIBUTE_LIST;
	lists[LIST_REACH] = find_multiprotocol(decoder, r, BGP_MP_REACH_NLRI);
	lists[LIST_UNREACH] = find_multiprotocol(decoder, r, BGP_MP_UNREACH_NLRI);
	if (cursor_failed(&body))
		return BGP_OPTIONAL_ATTRIBUTE_ERROR;

	lists[LIST_IPV4_WITHDRAWN] =
		(struct bgp_nlri_list){.is_withdrawal = true, .nlri = withdrawn};
	lists[LIST_IPV4_REACHED] = (struct bgp_nlri_list){.nlri = body};
	check_list(decoder, r->update.sender, &lists[LIST_IPV4_WITHDRAWN], ipv4->afi, ipv4->safi);
	check_list(decoder, r->update.sender, &lists[LIST_IPV4_REACHED], ipv4->afi, ipv4->safi);
	lists[LIST_IPV4_REACHED].next_hop = r->update.attributes[BGP_NEXT_HOP];
	return cursor_failed(&body) ? BGP_INVALID_NETWORK_FIELD : BGP_NO_ERROR;
}

static void apply_list(struct decoder *decoder, const struct reading *r, struct bgp_nlri_list list)
{
	const struct bgp_sender *sender = r->update.sender;
	bool withdraws = list.is_withdrawal || r->withdrawing.text[0] != '\0' || r->looped;
	struct lsdb_key key;

	if (list.nlri.left == 0)
		return;
	if (is_for_rib(list.family)) {
		if (withdraws)
			bgp_ip_routes_withdraw(sender, list);
		else
			bgp_ip_routes_reach(decoder, &r->update, list);
		return;
	}
	while (next_lsdb_key(&list, sender, &key)) {
		if (withdraws)
			lsdb_withdraw(&decoder->lsdb, &key);
		else if (list.family == BGP_FAMILY_LINK_STATE)
			bgp_link_state_reach(decoder, &r->update, &key);
		else
			bgp_policy_reach(decoder, &r->update, &key);
	}
}

/* RFC 4724 section 2: End-of-RIB. What the peer has not sent again by now is gone. */
static void take_end_of_rib(struct decoder *decoder, struct bgp_sender *sender, int family)
{
	if (family < 0)
		return;
	sender->end_of_rib |= BGP_FAMILY_BIT(family);
	if (is_for_rib(family))
		bgp_rib_sweep_stale(sender->rib, sender->source, BGP_FAMILY_BIT(family));
	else
		lsdb_sweep_stale(&decoder->lsdb, &sender->address, origin_of(family));
}

enum bgp_error bgp_update_decode(struct decoder *decoder, struct bgp_sender *sender,
				 const struct bgp_message *message)
{
	struct reading r = {.update.sender = sender};
	struct bgp_nlri_list lists[LIST_COUNT];

	pdu_log_subject(&decoder->log, "BGP UPDATE");

	enum bgp_error error = find_lists(
		decoder, &r, cursor_of(message->body, message->body_size, &r.fatal), lists);

	if (error != BGP_NO_ERROR) {
		pdu_log_malformed(&decoder->log, "malformed, its routes cannot be told: %s",
				  r.fatal.text);
		return error;
	}
	read_common_attributes(&r);

	bool reaches_nothing = lists[LIST_REACH].nlri.left == 0 && !r.has_ipv4_routes;

	/* RFC 7606 section 5.2: a fault where no route was found may have hidden the routes. */
	if (r.withdrawing.text[0] != '\0' && reaches_nothing && sender->is_live) {
		pdu_log_malformed(&decoder->log, "malformed, its routes cannot be told: %s",
				  r.withdrawing.text);
		return BGP_MALFORMED_ATTRIBUTE_LIST;
	}
	if (r.withdrawing.text[0] != '\0')
		pdu_log_malformed(&decoder->log, "malformed, treated as a withdrawal: %s",
				  r.withdrawing.text);
	for (size_t i = 0; i < LIST_COUNT; i++)
		apply_list(decoder, &r, lists[i]);

	if (message->body_size == EMPTY_UPDATE_SIZE)
		take_end_of_rib(decoder, sender, lists[LIST_IPV4_WITHDRAWN].family);
	else if (lists[LIST_UNREACH].nlri.left == 0 && lists[LIST_REACH].nlri.at == NULL &&
		 !r.has_ipv4_routes)
		take_end_of_rib(decoder, sender, lists[LIST_UNREACH].family);
	return BGP_NO_ERROR;
}
