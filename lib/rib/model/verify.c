/* Rules that involve several entries, which a change can break for an entry that it leaves alone.
 */
#include <stdio.h>
#include <string.h>

#include "rib/model/editor.h"
#include "rib/model/index.h"
#include "rib/model/table.h"

/* Parsing an entry again finds the value at fault. False if there is one. */
static bool recheck(struct editor *e, enum table table, const struct entry *entry)
{
	struct json_reader *reader = editor_reader(e);
	struct key key = record_key(entry->record);
	char text[KEY_TEXT_SIZE];
	struct json_value root = json_root(reader, NULL);
	struct json_value parent = json_child(&root, table_name(table), NULL);
	cJSON *tree = entry_tree(entry, reader);
	struct json_value value =
		table_is_section(table)
			? json_child(&root, table_name(table), tree)
			: json_child(&parent, table_key_format(table, key, text), tree);

	e->parsed.parser.live = source_is_live(entry->source);
	e->parsed.parser.is_static =
		entry->source != NULL && strcmp(entry->source->name, SOURCE_STATIC) == 0;

	bool valid = entry_parse(&e->parsed, table, key, value);

	cJSON_Delete(tree);
	return valid;
}

typedef bool entry_filter(const struct entry *entry, const void *context);

/* The first entry of any source that `suspect` picks and that is no longer valid, or NULL. */
static const struct entry *find_broken(struct editor *e, enum table table, entry_filter *suspect,
				       const void *context)
{
	if (editor_reader(e)->status != 0)
		return NULL;
	MAP_FOREACH (node, &e->model->tables[table])
		for (struct entry *entry = record_of(node)->entries; entry != NULL;
		     entry = entry->next)
			if (suspect(entry, context) && !recheck(e, table, entry))
				return entry;
	return NULL;
}

static bool uses_record(const struct entry *entry, const void *record)
{
	for (size_t i = 0; i < entry->reference_count; i++)
		if (entry_references(entry)[i] == record)
			return true;
	return false;
}

static void verify_unused(struct editor *e, const struct model_change *removal)
{
	const struct record *record = CONTAINER_OF(removal->key.bytes, struct record, key);
	struct error *err = editor_reader(e)->err;

	for (enum table table = 0; record->users > 0 && table < TABLE_COUNT; table++) {
		const struct entry *user = find_broken(e, table, uses_record, record);

		if (user != NULL && err->path[0] != '\0')
			snprintf(err->message, sizeof(err->message),
				 "cannot remove \"%s\" from %s: source \"%s\" still uses it here",
				 record->key, table_name(removal->table), user->source->name);
	}
}

static bool any_entry(const struct entry *entry, const void *unused)
{
	(void)entry;
	(void)unused;
	return true;
}

static bool route_slice_misfits(const struct entry *entry, const void *router)
{
	return !slid_fits(router, ((const struct route_config *)entry->config)->marks.slice);
}

static void verify_slids(struct editor *e, const struct router_config *before,
			 const struct router_config *after)
{
	if (after->slicing.bits == 0 || after->slicing.bits == before->slicing.bits)
		return;
	find_broken(e, TABLE_SLICES, any_entry, NULL);
	find_broken(e, TABLE_CLASSIFIERS, any_entry, NULL);
	find_broken(e, TABLE_ROUTES, route_slice_misfits, after);
}

static void verify_vrf_label(struct editor *e, const struct vrf_config *vrf)
{
	const struct vrf_config *other = index_vrf_of_label(e->model, vrf->label, vrf);
	struct json_value root = json_root(editor_reader(e), NULL);
	struct json_value vrfs = json_child(&root, table_name(TABLE_VRFS), NULL);

	if (other == NULL)
		return;

	const struct vrf_config *claimant = vrf->label_is_chosen ? other : vrf;
	struct json_value entry = json_child(&vrfs, claimant->name, NULL);

	json_fail(json_member(&entry, "label"), "VRF \"%s\" has the same label",
		  claimant == vrf ? other->name : vrf->name);
}

/* The protocols depend on `router` and on the ports that they name. */
static void verify_protocols(struct editor *e)
{
	for (enum table table = TABLE_ISIS; table <= TABLE_BGP; table++)
		find_broken(e, table, any_entry, NULL);
}

/* A device's name ends where its arguments start. */
static bool same_device(const char *a, const char *b)
{
	size_t length = strcspn(a, ",");

	return length == strcspn(b, ",") && strncmp(a, b, length) == 0;
}

static void verify_port_pair(struct editor *e, const struct record *first,
			     const struct record *second)
{
	const struct port_config *a = (const void *)first->entries->config;
	const struct port_config *b = (const void *)second->entries->config;
	struct json_value root = json_root(editor_reader(e), NULL);
	struct json_value ports = json_child(&root, table_name(TABLE_PORTS), NULL);
	struct json_value port = json_child(&ports, second->key, NULL);

	if (a->tap != NULL && b->tap != NULL && strcmp(a->tap, b->tap) == 0)
		json_fail(json_member(&port, "tap"), "port \"%s\" has the same tap", first->key);
	if (!same_device(a->device, b->device))
		return;
	if (strcmp(a->device, b->device) != 0)
		json_fail(json_member(&port, "device"),
			  "port \"%s\" has a device of the same name with other arguments",
			  first->key);
	else if (memcmp(a->vlans, b->vlans, sizeof(a->vlans)) == 0)
		json_fail(
			json_member(&port, "device"),
			"port \"%s\" has the same device; to share it, each needs its own \"vlan\"",
			first->key);
}

static void verify_ports(struct editor *e)
{
	const struct map *ports = &e->model->tables[TABLE_PORTS];

	MAP_FOREACH (a, ports)
		MAP_FOREACH (b, ports)
			if (strcmp(record_of(a)->key, record_of(b)->key) < 0)
				verify_port_pair(e, record_of(a), record_of(b));
}

static bool loses_rate(const struct port_config *before, const struct port_config *after)
{
	return before != NULL && after != NULL && before->rate_bps != 0 && after->rate_bps == 0;
}

void editor_verify(struct editor *e, size_t first)
{
	bool router_changed = false;
	bool ports_changed = false;

	for (size_t i = first; i < e->changes->count && editor_reader(e)->status == 0; i++) {
		const struct model_change *change = &e->changes->items[i];

		if (change->after == NULL)
			verify_unused(e, change);
		else if (change->table == TABLE_ROUTER)
			verify_slids(e, change->before, change->after);
		else if (change->table == TABLE_VRFS)
			verify_vrf_label(e, change->after);
		else if (change->table == TABLE_PORTS && loses_rate(change->before, change->after))
			find_broken(e, TABLE_SLICES, any_entry, NULL);
		router_changed |= change->table == TABLE_ROUTER;
		ports_changed |= change->table == TABLE_PORTS;
	}
	if (ports_changed && editor_reader(e)->status == 0)
		verify_ports(e);
	if (router_changed)
		find_broken(e, TABLE_VRFS, any_entry, NULL);
	if (router_changed || ports_changed)
		verify_protocols(e);
}
