/*
 * The TLVs of purges: RFC 6232 and 6233. A digest leaves the lifetime out, so anyone could turn a
 * signed LSP into a purge, or a purge into an LSP. Only their TLVs tell them apart.
 */
#include "feed/proto/isis/speaker/instance.h"

/* The types that IANA has assigned, as RFC 9885 section 9.2.1 lists them. */
static const struct type_range {
	uint8_t first, last;
} registered[] = {
	{1, 25},    {27, 27},	{42, 42},   {66, 66},	{126, 135}, {137, 145},
	{147, 150}, {161, 161}, {176, 177}, {211, 211}, {222, 223}, {229, 229},
	{232, 233}, {235, 238}, {240, 240}, {242, 243}, {251, 251},
};

static bool is_registered(uint8_t type)
{
	for (size_t i = 0; i < ARRAY_SIZE(registered); i++)
		if (type >= registered[i].first && type <= registered[i].last)
			return true;
	return false;
}

static bool belongs_in_purge(uint8_t type)
{
	return type == TLV_INSTANCE || type == TLV_AUTHENTICATION || type == TLV_PURGE_ORIGINATOR ||
	       type == TLV_FINGERPRINT || type == TLV_HOSTNAME;
}

/* RFC 6233 section 3. The originator TLV vouches for unregistered TLVs, but for no others. */
const char *isis_check_purge_tlvs(const struct isis_pdu *pdu, bool is_purge)
{
	struct fault fault = {0};
	struct cursor tlvs = cursor_apart(pdu->tlvs, &fault);
	struct cursor value;
	bool has_originator = false;
	bool has_forbidden = false;
	bool has_unregistered = false;

	while (cursor_next_tlv(&tlvs, TLV_ISIS, &value)) {
		has_originator |= value.type == TLV_PURGE_ORIGINATOR;
		has_forbidden |= is_registered(value.type) && !belongs_in_purge(value.type);
		has_unregistered |= !is_registered(value.type);
	}
	if (!is_purge)
		return has_originator ? "it has a lifetime, but names the originator of a purge"
				      : NULL;
	if (has_forbidden || (has_unregistered && !has_originator) || cursor_failed(&tlvs))
		return "it is a purge, but has the TLVs of a live LSP";
	return NULL;
}

/*
 * Routers that know only RFC 5304 refuse a signed purge with these TLVs, so the operator has to say
 * that there are none (RFC 6232 section 5, RFC 8918 section 3.2).
 */
void isis_add_purge_tlvs(struct buffer *out, const struct level *level)
{
	const struct isis *isis = level->isis;

	if (isis_level_keys(level)->count > 0 && !isis->settings->purge_originator)
		return;

	size_t tlv = isis_tlv_begin(out, TLV_PURGE_ORIGINATOR);

	buffer_append_be(out, 1, 1);
	buffer_append(out, isis->protocol.self.bytes, ISIS_SYSTEM_ID_SIZE);
	isis_tlv_end(out, tlv);
	isis_add_hostname(out, isis);
}
