/* BGP SR Policy (RFC 9830), with the ELP sub-TLV of draft-ietf-idr-bgp-srmpls-elp. */
#include "feed/proto/bgp/route.h"
#include "feed/proto/bgp/segment_types.h"
#include "net/label.h"
#include "net/sizes.h"

enum {
	SUB_TLV_PREFERENCE = 12,
	SUB_TLV_BINDING_SID = 13,
	SUB_TLV_ENLP = 14,
	SUB_TLV_PRIORITY = 15,
	SUB_TLV_SRV6_BINDING_SID = 20,
	SUB_TLV_SEGMENT_LIST = 128,
	SUB_TLV_PATH_NAME = 129,
	SUB_TLV_POLICY_NAME = 130,
	SUB_TLV_LAST_OF_RFC_9012 = 11,
	SUB_TLV_LOAD_BALANCING_BLOCK = 64,
};

enum {
	LIST_LABEL = 1,
	LIST_WEIGHT = 9,
};

#define TUNNEL_SR_POLICY 15
#define BSID_SPECIFIED_ONLY 0x80
#define BSID_DROP_UPON_INVALID 0x40
#define ENLP_LAST 4
#define NO_ADVERTISE 0xffffff02
#define AS2_ROUTE_TARGET 0x0002
#define AS4_ROUTE_TARGET 0x0202
#define IPV4_ROUTE_TARGET 0x0102
#define IPV4_ROUTE_ORIGIN 0x0103

struct reading {
	struct decoder *decoder;
	struct policy_path *path;
	struct fault unusable; /* well formed, but not to be installed */
	bool needs_bsid;
};

static void set_unusable(struct reading *r, const char *reason)
{
	cursor_fail(&(struct cursor){.fault = &r->unusable}, "%s", reason);
}

/* RFC 9830 section 4.2.2: what is not understood may change the path's meaning. */
static void meet_unknown(struct reading *r, const char *kind, unsigned int type)
{
	if (r->decoder->skips_unknown_sub_tlvs)
		pdu_log_warning(&r->decoder->log, "unknown %s %u is skipped", kind, type);
	else
		cursor_fail(&(struct cursor){.fault = &r->unusable},
			    "%s %u is unknown (see --elp-type and --skip-unknown-sub-tlvs)", kind,
			    type);
}

/* Types B, I, J and K, under their present codes and the deprecated ones (RFC 9830, RFC 9831). */
static bool is_srv6_segment(unsigned int type)
{
	return type == 2 || (type >= 10 && type <= 16);
}

static void read_marker(struct cursor *value, struct policy_list *list, bool after_segment)
{
	cursor_expect(value, 2);
	if (!after_segment)
		cursor_fail(value, "an ELP sub-TLV does not follow a segment");
	VECTOR_PUSH(list->segments, ADVERT_SEGMENT_ELP);
}

/* Why a list of labels is invalid (RFC 9256 section 5.1), or NULL. */
static const char *list_flaw(const struct policy_list *list)
{
	if (list->segments.count == 0)
		return "it is empty";
	if (list->segments.count > POLICY_LIST_LENGTH_MAX)
		return "it is too long";
	VECTOR_FOREACH (label, list->segments)
		if (*label < LABEL_UNRESERVED_MIN && *label != LABEL_IPV4_NULL &&
		    *label != LABEL_IPV6_NULL &&
		    (*label != LABEL_IMPLICIT_NULL || list->segments.count > 1))
			return "it has a reserved label";
	return list->weight == 0 ? "its weight is 0" : NULL;
}

/* Returns why the list is invalid, or NULL. */
static const char *read_segments(struct reading *r, struct cursor sub_tlvs,
				 struct policy_list *list)
{
	const char *flaw = NULL;
	bool has_weight = false;
	bool after_segment = false;
	struct cursor value;

	cursor_skip(&sub_tlvs, 1);
	while (cursor_next_tlv(&sub_tlvs, TLV_ISIS, &value)) {
		if (value.type == r->decoder->codes.elp_type) {
			read_marker(&value, list, after_segment);
			after_segment = false;
		} else if (value.type == LIST_LABEL || value.type == LIST_WEIGHT) {
			cursor_expect(&value, 6);

			uint8_t flags = cursor_u16(&value) >> 8;
			uint32_t field = cursor_u32(&value);

			if (value.type == LIST_LABEL && (flags & BGP_SEGMENT_VERIFY))
				VECTOR_PUSH(list->to_verify, lse_label(field));
			if (value.type == LIST_LABEL)
				VECTOR_PUSH(list->segments, lse_label(field));
			else if (!has_weight)
				list->weight = field;
			has_weight |= value.type == LIST_WEIGHT;
			after_segment |= value.type == LIST_LABEL;
		} else if (bgp_segment_is_named(value.type)) {
			const char *own_flaw = bgp_named_segment_read(value, list);

			flaw = flaw != NULL ? flaw : own_flaw;
			after_segment = true;
		} else if (is_srv6_segment(value.type)) {
			flaw = "it has SRv6 segments";
			after_segment = true;
		} else {
			meet_unknown(r, "segment list sub-TLV", value.type);
		}
	}
	return flaw != NULL ? flaw : list_flaw(list);
}

static void read_list(struct reading *r, struct cursor value)
{
	struct policy_list list = {.weight = 1};
	const char *flaw = read_segments(r, value, &list);
	size_t before = r->path->lists.count;

	if (flaw == NULL && before == GROUP_MEMBERS_MAX)
		flaw = "the path has too many";
	if (flaw == NULL)
		VECTOR_PUSH(r->path->lists, list);
	else if (!cursor_failed(&value))
		pdu_log_warning(&r->decoder->log, "a segment list is left out: %s", flaw);
	if (r->path->lists.count == before)
		policy_list_free(&list);
}

static void read_binding_sid(struct reading *r, struct cursor value)
{
	if (value.left != 2 && value.left != 2 + IP_ADDRESS_SIZE)
		cursor_expect(&value, 2 + LSE_SIZE);

	uint8_t flags = cursor_u16(&value) >> 8;

	r->needs_bsid = flags & BSID_SPECIFIED_ONLY;
	r->path->drop_upon_invalid = flags & BSID_DROP_UPON_INVALID;
	if (value.left != LSE_SIZE)
		return;

	uint32_t label = lse_label(cursor_u32(&value));

	if (label >= LABEL_UNRESERVED_MIN)
		r->path->bsid = label;
	else
		pdu_log_warning(&r->decoder->log,
				"the binding SID is ignored: label %u is reserved", label);
}

static void check_name(struct reading *r, struct cursor value)
{
	cursor_skip(&value, 1);
	if (value.left > 0 && memchr(value.at, '\0', value.left) != NULL)
		pdu_log_warning(&r->decoder->log, "the name in sub-TLV %u has stray bytes",
				value.type);
}

static void read_sub_tlv(struct reading *r, struct cursor value)
{
	switch (value.type) {
	case SUB_TLV_PREFERENCE:
		cursor_expect(&value, 6);
		cursor_skip(&value, 2);
		r->path->preference = cursor_u32(&value);
		break;
	case SUB_TLV_BINDING_SID:
		read_binding_sid(r, value);
		break;
	case SUB_TLV_ENLP:
		cursor_expect(&value, 3);
		r->path->enlp = cursor_u24(&value) & 0xff;
		if (r->path->enlp > ENLP_LAST)
			r->path->enlp = 0;
		break;
	case SUB_TLV_PRIORITY:
		cursor_expect(&value, 2);
		break;
	case SUB_TLV_SEGMENT_LIST:
		read_list(r, value);
		break;
	case SUB_TLV_PATH_NAME:
	case SUB_TLV_POLICY_NAME:
		check_name(r, value);
		break;
	case SUB_TLV_SRV6_BINDING_SID:
		if (!r->decoder->skips_unknown_sub_tlvs)
			set_unusable(r, "it has an SRv6 binding SID (see --skip-unknown-sub-tlvs)");
		break;
	case SUB_TLV_LOAD_BALANCING_BLOCK:
		break;
	default:
		/* RFC 9830 section 2.3: the sub-TLVs of other tunnel types do not apply. */
		if (value.type == 0 || value.type > SUB_TLV_LAST_OF_RFC_9012)
			meet_unknown(r, "sub-TLV", value.type);
		break;
	}
}

/* RFC 9830 section 2.4.2: with the I flag an invalid path stays, to drop the policy's traffic. */
static void invalidate(struct reading *r, const char *reason)
{
	if (!r->path->drop_upon_invalid) {
		set_unusable(r, reason);
		return;
	}
	pdu_log_warning(&r->decoder->log, "its segment lists are left out: %s", reason);
	VECTOR_FOREACH (list, r->path->lists)
		policy_list_free(list);
	r->path->lists.count = 0;
}

static void read_tunnel(struct reading *r, struct cursor attribute)
{
	bool seen[UINT8_MAX + 1] = {false};
	struct cursor tunnel, value;

	if (!cursor_next_tlv(&attribute, TLV_BGP_LS, &tunnel)) {
		cursor_fail(&attribute, "it has no tunnel encapsulation attribute (23)");
		return;
	}
	if (tunnel.type != TUNNEL_SR_POLICY || attribute.left > 0)
		cursor_fail(&attribute, "attribute 23 does not hold exactly one SR Policy tunnel");
	while (cursor_next_tlv(&tunnel, TLV_TUNNEL, &value)) {
		/* RFC 9830 section 2.4: of a sub-TLV that may appear once, the first counts. */
		if (!seen[value.type] || value.type == SUB_TLV_SEGMENT_LIST)
			read_sub_tlv(r, value);
		seen[value.type] = true;
	}
	if (r->needs_bsid && r->path->bsid == 0)
		invalidate(r, "it asks for its specified binding SID only, and has none");
	if (r->path->lists.count == 0 && !r->path->drop_upon_invalid)
		set_unusable(r, "it has no valid segment list");
}

static bool has_no_advertise(struct cursor communities)
{
	while (communities.left > 0)
		if (cursor_u32(&communities) == NO_ADVERTISE)
			return true;
	return false;
}

/* The headend that the path is meant for (RFC 9830 section 4.2.1), and its originator (2.1). */
static void read_communities(struct reading *r, const struct bgp_update *update,
			     struct cursor *nlri)
{
	const struct bgp_sender *sender = update->sender;
	struct cursor communities = update->attributes[BGP_EXTENDED_COMMUNITIES];
	struct cursor originator = update->attributes[BGP_ORIGINATOR_ID];
	bool has_target = false;
	bool has_other_target = false;
	bool targets_us = !address_is_set(&sender->local_id);

	r->path->originator = address_is_set(&sender->open.id) ? sender->open.id : sender->address;
	if (originator.at != NULL)
		r->path->originator = cursor_address(&originator, IP_V4);
	while (communities.left > 0) {
		uint16_t type = cursor_u16(&communities);
		struct ip_address address = cursor_address(&communities, IP_V4);

		cursor_skip(&communities, 2);
		if (type == IPV4_ROUTE_ORIGIN)
			r->path->originator = address;
		has_target |= type == IPV4_ROUTE_TARGET;
		has_other_target |= type == AS2_ROUTE_TARGET || type == AS4_ROUTE_TARGET;
		targets_us |=
			type == IPV4_ROUTE_TARGET && address_equal(&address, &sender->local_id);
	}
	if ((has_target || has_other_target) && !targets_us)
		set_unusable(r, "no route target names this router");
	if (has_target || has_no_advertise(update->attributes[BGP_COMMUNITIES]))
		return;
	if (sender->is_live)
		cursor_fail(nlri, "it has neither a route target nor NO_ADVERTISE");
	else
		pdu_log_warning(
			&r->decoder->log,
			"it has neither a route target nor NO_ADVERTISE; a live session would refuse it");
}

static void read_nlri(struct reading *r, struct cursor *nlri, enum ip_family family)
{
	char endpoint[IP_TEXT_SIZE];
	unsigned int bits = cursor_u8(nlri);

	pdu_log_subject(&r->decoder->log, "SR Policy");
	if (bits != 64 + ip_family_bits(family)) {
		cursor_fail(nlri, "its NLRI is %u bits long", bits);
		return;
	}
	r->path->discriminator = cursor_u32(nlri);
	r->path->color = cursor_u32(nlri);
	r->path->endpoint = cursor_address(nlri, family);
	pdu_log_subject(&r->decoder->log, "SR Policy color %u, endpoint %s, distinguisher %u",
			r->path->color, ip_address_format(&r->path->endpoint, endpoint),
			r->path->discriminator);
	if (r->path->color == 0)
		set_unusable(r, "color 0 is not allowed");
}

void bgp_policy_reach(struct decoder *decoder, const struct bgp_update *update,
		      const struct lsdb_key *nlri)
{
	struct fault fault = {0};
	struct cursor cursor = cursor_of(nlri->bytes, nlri->size, &fault);
	struct advert advert = {
		.policy = {.preference = PREFERENCE_DEFAULT, .originator_as = update->origin_as},
	};
	struct reading r = {.decoder = decoder, .path = &advert.policy};

	read_nlri(&r, &cursor, nlri->origin == LSDB_SR_POLICY_IPV4 ? IP_V4 : IP_V6);
	read_communities(&r, update, &cursor);
	read_tunnel(&r, cursor_apart(update->attributes[BGP_TUNNEL_ENCAPSULATION], &fault));
	if (!cursor_failed(&cursor) && r.unusable.text[0] == '\0') {
		lsdb_put(&decoder->lsdb, nlri, update->local_preference, update->digest, LSDB_NEVER,
			 &advert);
		return;
	}
	if (cursor_failed(&cursor))
		pdu_log_malformed(&decoder->log, "malformed, treated as a withdrawal: %s",
				  fault.text);
	else
		pdu_log_warning(&decoder->log, "not used: %s", r.unusable.text);
	lsdb_withdraw(&decoder->lsdb, nlri);
	advert_clear(&advert);
}
