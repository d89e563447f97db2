#include "feed/proto/bgp/vrfs.h"

#include <errno.h>
#include <string.h>

#include "rpc/client.h"

#define ITEM_TEXT_SIZE 64

static int compare_prefixes(const void *left, const void *right)
{
	return memcmp(left, right, sizeof(struct ip_prefix));
}

static int compare_names(const void *name, const void *vrf)
{
	return strcmp(name, ((const struct bgp_vrf *)vrf)->name);
}

static int compare_vrfs(const void *left, const void *right)
{
	return compare_names(((const struct bgp_vrf *)left)->name, right);
}

/* RFC 4364 section 4.2 */
static bool read_vpn_id(const char *text, uint64_t *wire)
{
	struct vpn_id id;

	if (!vpn_id_parse(text, &id))
		return false;
	*wire = (uint64_t)id.type << 48 |
		(uint64_t)id.administrator << (id.type == VPN_ID_AS2 ? 32 : 16) | id.number;
	return true;
}

/* A member that is not an array counts as an empty one. */
static struct json_span array_of(struct json_span row, const char *key)
{
	struct json_span value;

	return client_member(row, key, &value) && json_span_is_array(value)
		       ? value
		       : (struct json_span){"[]", 2};
}

static bool next_string(struct json_span *rest, char text[ITEM_TEXT_SIZE])
{
	struct json_span name, value;

	return json_span_next(rest, &name, &value) &&
	       json_span_string(value, text, ITEM_TEXT_SIZE) == 0;
}

/* A row may hold more prefixes than a cJSON tree has room for, so it is read as spans. */
static bool read_vrf(struct json_span row, struct bgp_vrf *vrf)
{
	char text[ITEM_TEXT_SIZE];
	struct ip_prefix prefix;
	uint64_t number;

	if (!client_member_string(row, "name", vrf->name, sizeof(vrf->name)) ||
	    !client_member_uint(row, "label", &number))
		return false;
	vrf->label = number;
	for (struct json_span rest = array_of(row, "import"); next_string(&rest, text);)
		if (read_vpn_id(text, &number))
			VECTOR_PUSH(vrf->imports, number);
	for (struct json_span rest = array_of(row, "export"); next_string(&rest, text);)
		if (read_vpn_id(text, &number))
			VECTOR_PUSH(vrf->exports, number);
	if (vrf->exports.count == 0)
		return true;
	for (struct json_span rest = array_of(row, "prefixes"); next_string(&rest, text);)
		if (ip_prefix_parse(text, &prefix) == 0)
			VECTOR_PUSH(vrf->prefixes, prefix);
	VECTOR_SORT(vrf->prefixes, compare_prefixes);
	return client_member_string(row, "rd", text, sizeof(text)) && read_vpn_id(text, &vrf->rd);
}

int bgp_vrfs_parse(struct bgp_vrfs *vrfs, struct json_span rows, struct error *err)
{
	struct json_span name, row;

	*vrfs = (struct bgp_vrfs){0};
	while (json_span_next(&rows, &name, &row)) {
		if (!VECTOR_APPEND(vrfs->all, (struct bgp_vrf){0}))
			return error_no_memory(err);
		if (!read_vrf(row, &vrfs->all.items[vrfs->all.count - 1]))
			return error_set(err, -EPROTO, "a VRF lacks its name, label or rd");
	}
	VECTOR_SORT(vrfs->all, compare_vrfs);
	return 0;
}

void bgp_vrfs_free(struct bgp_vrfs *vrfs)
{
	VECTOR_FOREACH (vrf, vrfs->all) {
		free(vrf->imports.items);
		free(vrf->exports.items);
		free(vrf->prefixes.items);
	}
	free(vrfs->all.items);
	*vrfs = (struct bgp_vrfs){0};
}

const struct bgp_vrf *bgp_vrfs_find(const struct bgp_vrfs *vrfs, const char *name)
{
	return vrfs->all.count == 0 ? NULL
				    : bsearch(name, vrfs->all.items, vrfs->all.count,
					      sizeof(*vrfs->all.items), compare_names);
}

bool bgp_vrf_has_prefix(const struct bgp_vrf *vrf, const struct ip_prefix *prefix)
{
	return vrf->prefixes.count > 0 && bsearch(prefix, vrf->prefixes.items, vrf->prefixes.count,
						  sizeof(*prefix), compare_prefixes) != NULL;
}

bool bgp_vrfs_import_into(const struct bgp_vrfs *vrfs, struct bgp_rib *rib)
{
	struct bgp_imports imports = {0};

	VECTOR_FOREACH (vrf, vrfs->all) {
		uint32_t table = bgp_rib_table(rib, vrf->name);

		VECTOR_FOREACH (target, vrf->imports)
			if (table != BGP_TABLE_GLOBAL)
				VECTOR_PUSH(imports.all, ((struct bgp_import){*target, table}));
	}
	return bgp_rib_set_imports(rib, &imports);
}
