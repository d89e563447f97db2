/* `vrfs` (RFC 4364). */
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "base/digest.h"
#include "base/text.h"
#include "rib/model/parser.h"

/* Chosen labels come from the top of the label space, far above any usual SRGB or SRLB. */
#define CHOSEN_LABELS (1U << 17)
#define CHOSEN_LABEL_FIRST (LABEL_MAX + 1 - CHOSEN_LABELS)

/* RFC 4364 section 4.2: the type of the administrator decides how large the number may be. */
bool vpn_id_parse(const char *text, struct vpn_id *id)
{
	const char *colon = strchr(text, ':');
	char administrator[INET_ADDRSTRLEN];
	uint32_t address_be;
	uint64_t number;

	if (colon == NULL || colon - text >= (ptrdiff_t)sizeof(administrator))
		return false;
	snprintf(administrator, sizeof(administrator), "%.*s", (int)(colon - text), text);
	if (text_to_uint(administrator, UINT32_MAX, &number))
		*id = (struct vpn_id){number > UINT16_MAX ? VPN_ID_AS4 : VPN_ID_AS2, number, 0};
	else if (inet_pton(AF_INET, administrator, &address_be) == 1)
		*id = (struct vpn_id){VPN_ID_IPV4, ntohl(address_be), 0};
	else
		return false;
	if (!text_to_uint(colon + 1, id->type == VPN_ID_AS2 ? UINT32_MAX : UINT16_MAX, &number))
		return false;
	id->number = number;
	return true;
}

static bool parse_vpn_id(struct json_value value, struct vpn_id *id)
{
	const char *text = json_read_string(value, NULL);
	char usual[VPN_ID_TEXT_SIZE];

	if (text == NULL)
		return false;
	if (!vpn_id_parse(text, id))
		return json_fail(value,
				 "\"%s\" is not ASN:NUMBER or IPV4:NUMBER, as in 65000:1; after an "
				 "address or an ASN above 65535, the number ends at 65535",
				 text);
	return json_respell(value, vpn_id_format(id, usual));
}

static struct vpn_id_list parse_route_targets(struct parser *p, struct json_value value)
{
	size_t count = json_read_array(value, 0, ROUTE_TARGETS_MAX);
	struct vpn_id *targets = parser_alloc(p, count, sizeof(*targets));

	JSON_FOREACH (element, &value) {
		struct vpn_id *target = &targets[element.index];

		parse_vpn_id(element, target);
		for (const struct vpn_id *other = targets; other < target; other++)
			if (memcmp(other, target, sizeof(*target)) == 0)
				json_fail(element, "this route target is repeated");
	}
	return (struct vpn_id_list){count, targets};
}

static bool label_is_free(const struct model *model, uint32_t label)
{
	const struct router_config *router = model_router(model);

	return !label_block_holds(&router->srgb, label) &&
	       !label_block_holds(&router->srlb, label) &&
	       model_find(model, TABLE_LABELS, KEY_OF(label)) == NULL &&
	       model_vrf_of_label(model, label) == NULL;
}

/*
 * Other routers hold the label, so it should not change. A VRF keeps the one that it has, and the
 * first choice follows from the name, so that a restart almost always makes the same one.
 */
static uint32_t choose_label(struct parser *p, struct json_value entry)
{
	const struct record *record = record_find(p->model, TABLE_VRFS, p->key);
	/* While a new VRF is being added, it has a record but no entry. */
	const struct vrf_config *present = record != NULL && record->entries != NULL
						   ? (const void *)record->entries->config
						   : NULL;
	uint32_t start = digest_bytes(0, p->key.bytes, p->key.size) % CHOSEN_LABELS;

	if (present != NULL && present->label_is_chosen)
		return present->label;
	for (uint32_t i = 0; i < CHOSEN_LABELS; i++) {
		uint32_t label = CHOSEN_LABEL_FIRST + (start + i) % CHOSEN_LABELS;

		if (label_is_free(p->model, label))
			return label;
	}
	json_fail(entry, "no label from %u up is free; give the VRF a \"label\"",
		  CHOSEN_LABEL_FIRST);
	return ABSENT;
}

static void parse_vrf_label(struct parser *p, struct json_value entry, struct vrf_config *vrf)
{
	const struct router_config *router = model_router(p->model);
	struct json_value value = json_member(&entry, "label");

	vrf->label_is_chosen = !json_present(value);
	vrf->label = vrf->label_is_chosen ? choose_label(p, entry) : parse_unreserved_label(value);
	/* The IGP may give out any label of these blocks at any time. */
	if (label_block_holds(&router->srgb, vrf->label))
		json_fail(value, "label %u lies in the router's SRGB", vrf->label);
	if (label_block_holds(&router->srlb, vrf->label))
		json_fail(value, "label %u lies in the router's SRLB", vrf->label);
}

void parse_vrf(struct parser *p, struct json_value entry, void *config)
{
	struct vrf_config *vrf = config;
	struct json_value export = json_member(&entry, "export");

	check_vrf_name(entry, p->key.bytes);
	json_read_object(entry, JSON_WORDS("rd", "import", "export", "label", "slice", "flow_id",
					   "description"));
	vrf->name = p->key.bytes;
	vrf->has_rd = parse_vpn_id(json_member(&entry, "rd"), &vrf->rd);
	vrf->import = parse_route_targets(p, json_member(&entry, "import"));
	vrf->export = parse_route_targets(p, export);
	if (vrf->export.count > 0 && !vrf->has_rd)
		json_fail(export, "a VRF needs an \"rd\" to export its routes");
	vrf->marks = parse_marks(p, &entry);
	parse_vrf_label(p, entry, vrf);
}
