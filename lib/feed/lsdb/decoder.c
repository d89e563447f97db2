#include "feed/lsdb/decoder.h"

#include "feed/proto/isis/codes.h"
#include "net/label.h"

uint8_t prefix_flag_elc(enum igp igp)
{
	/* RFC 9088 section 3; RFC 9089 sections 3.1 and 3.2 */
	static const uint8_t flags[IGP_COUNT] = {
		[IGP_ISIS] = 0x10, [IGP_OSPFV2] = 0x20, [IGP_OSPFV3] = 0x40};

	return flags[igp];
}

uint8_t prefix_flag_node(enum igp igp)
{
	static const uint8_t flags[IGP_COUNT] = {
		[IGP_ISIS] = 0x20, [IGP_OSPFV2] = 0x40, [IGP_OSPFV3] = 0x20};

	return flags[igp];
}

static enum claim claim_of(enum igp igp, uint8_t flags, uint8_t mask)
{
	if (mask == 0)
		return CLAIM_NONE;
	if (flags & mask)
		return CLAIM_YES;
	return igp == IGP_ISIS ? CLAIM_NO : CLAIM_ZERO;
}

void decode_prefix_flags(const struct decoder *decoder, enum igp igp, uint8_t flags,
			 struct prefix *prefix)
{
	prefix->elc = claim_of(igp, flags, prefix_flag_elc(igp));
	prefix->flc = claim_of(igp, flags, decoder->codes.flc_flags[igp]);
	/* RFC 7794 section 2.1: the N flag counts only on a host prefix. */
	prefix->is_node = (flags & prefix_flag_node(igp)) &&
			  prefix->ip.length == ip_family_bits(prefix->ip.address.family);
	prefix->is_external |= igp == IGP_ISIS && (flags & ISIS_PREFIX_EXTERNAL);
	if (igp == IGP_ISIS && (flags & (ISIS_PREFIX_EXTERNAL | ISIS_PREFIX_READVERTISED)))
		prefix->leaked = true;
}

static void set_once(struct depth *depth, uint8_t value)
{
	if (!depth->known)
		*depth = (struct depth){.known = true, .value = value};
}

void decode_node_msd(struct decoder *decoder, enum igp igp, struct cursor value,
		     struct capabilities *capabilities)
{
	struct depth reserved = {0};

	if (value.left % 2 != 0)
		cursor_fail(&value, "the node MSD has an odd length, %zu", value.left);
	while (cursor_has_more(&value)) {
		uint8_t type = cursor_u8(&value);
		uint8_t depth = cursor_u8(&value);

		if (type == MSD_TYPE_BASE_IMPOSITION)
			set_once(&capabilities->msd, depth);
		else if (type == MSD_TYPE_ERLD)
			set_once(&capabilities->erld, depth);
		else if (type == 0 && depth != 0)
			set_once(&reserved, depth);
		else if (type != 0 && type == decoder->codes.frld_type)
			set_once(&capabilities->frld, depth);
	}
	if (igp == IGP_OSPFV2 && reserved.known && !capabilities->msd.known) {
		pdu_log_warning(
			&decoder->log,
			"the node MSD has the reserved type 0, as FRR sends it; taken as type 1");
		capabilities->msd = reserved;
	}
}

void decode_algorithms(struct cursor value, struct capabilities *capabilities)
{
	while (cursor_has_more(&value)) {
		uint8_t algorithm = cursor_u8(&value);

		capabilities->algorithms[algorithm / 64] |= UINT64_C(1) << algorithm % 64;
	}
}

void decode_srgb_range(uint32_t size, struct cursor first, struct capabilities *capabilities)
{
	struct label_range range = {.size = size};

	if (first.left == 4) {
		range.first = cursor_u32(&first);
	} else {
		cursor_expect(&first, 3);
		range.first = cursor_u24(&first) & LABEL_MAX;
	}
	VECTOR_PUSH(capabilities->srgb, range);
}

static const char *srgb_flaw(const struct capabilities *capabilities)
{
	VECTOR_FOREACH (range, capabilities->srgb) {
		if (range->size == 0)
			return "a range is empty";
		if (range->first < LABEL_UNRESERVED_MIN)
			return "a range holds reserved labels";
		if ((uint64_t)range->first + range->size - 1 > LABEL_MAX)
			return "a range goes beyond the last label";
		for (const struct label_range *other = capabilities->srgb.items; other < range;
		     other++)
			if (range->first < other->first + other->size &&
			    other->first < range->first + range->size)
				return "its ranges overlap";
	}
	return NULL;
}

void decode_srgb_end(struct decoder *decoder, struct capabilities *capabilities)
{
	const char *flaw = srgb_flaw(capabilities);

	if (flaw == NULL)
		return;
	pdu_log_warning(&decoder->log, "the SRGB is ignored: %s", flaw);
	capabilities->srgb.count = 0;
}

/* RFC 8667 section 2.1.1.1: V and L are both clear for an index, and both set for a label. */
bool decode_sid(struct decoder *decoder, uint8_t flags, uint8_t value_and_local,
		struct cursor value, struct sid *sid)
{
	const char *flaw = NULL;

	if (cursor_failed(&value))
		return false;
	if ((flags & value_and_local) == 0 && value.left == 4)
		*sid = (struct sid){.is_index = true, .value = cursor_u32(&value)};
	else if ((flags & value_and_local) == value_and_local && value.left == 3)
		*sid = (struct sid){.value = cursor_u24(&value) & LABEL_MAX};
	else
		flaw = "its V and L flags do not fit its length";
	if (flaw == NULL && !sid->is_index && sid->value < LABEL_UNRESERVED_MIN)
		flaw = "its label is reserved";
	if (flaw == NULL && sid->value > LABEL_MAX)
		flaw = "its index is beyond any SRGB";
	if (flaw != NULL)
		pdu_log_warning(&decoder->log, "the SID in TLV %u is ignored: %s", value.type,
				flaw);
	return flaw == NULL;
}

bool decode_prefix_sid(struct decoder *decoder, enum igp igp, uint8_t flags, uint8_t algorithm,
		       struct cursor value, struct prefix_sid *sid)
{
	bool mapped = igp != IGP_ISIS && (flags & OSPF_SID_MAPPED);
	bool no_php = !mapped && (flags & (igp == IGP_ISIS ? ISIS_SID_NO_PHP : OSPF_SID_NO_PHP));

	*sid = (struct prefix_sid){
		.algorithm = algorithm,
		.no_php = no_php,
		.explicit_null = no_php && (flags & SID_EXPLICIT_NULL),
		.mapped = mapped,
	};
	return decode_sid(decoder, flags, SID_VALUE_AND_LOCAL, value, &sid->sid);
}

bool prefix_sid_says_leaked(enum igp igp, uint8_t flags)
{
	return igp == IGP_ISIS && (flags & ISIS_SID_READVERTISED);
}

bool decode_adjacency_sid(struct decoder *decoder, enum igp igp, uint8_t flags, struct cursor value,
			  struct adjacency *adjacency)
{
	bool isis = igp == IGP_ISIS;

	adjacency->is_set = flags & (isis ? ISIS_ADJACENCY_SET : OSPF_ADJACENCY_SET);
	if (adjacency->neighbor.size == 0 && !node_id_is_pseudonode(&adjacency->link.to))
		adjacency->neighbor = adjacency->link.to;
	return decode_sid(decoder, flags,
			  isis ? ISIS_ADJACENCY_VALUE_AND_LOCAL : OSPF_ADJACENCY_VALUE_AND_LOCAL,
			  value, &adjacency->sid);
}
