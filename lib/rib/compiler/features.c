/* Slices, Flow-IDs, and the classifier rules that hand them out. */
#include <stdlib.h>
#include <string.h>

#include "rib/compiler/internal.h"

static uint32_t resolve_slice(const struct view *view, uint32_t slid)
{
	unsigned int bits = model_router(view->model)->slicing.bits;

	if (slid == ABSENT)
		return NO_SLICE;
	if (bits == 0)
		view_warn(view, "slice %u is ignored while router.slicing is off", slid);
	else if (slid >> bits != 0 || (slid + 1) << (LABEL_BITS - bits) <= LABEL_UNRESERVED_MIN)
		view_warn(view, "slice %u is ignored: with %u bits it has no entropy labels", slid,
			  bits);
	else
		return slid;
	return NO_SLICE;
}

static void resolve_flow(const struct view *view, uint32_t flow_id, struct marks *marks)
{
	static const struct flow_config defaults = {.layer = FLOW_TRANSPORT};
	const struct flow_config *flow = view_find(view, TABLE_FLOWS, KEY_OF(flow_id));

	if (flow == NULL)
		flow = &defaults;
	if (model_router(view->model)->marking.period_ms == 0)
		view_warn(view, "Flow-ID %u is ignored while router.marking is off", flow_id);
	else if (marks->flow_lses[flow->layer] != 0)
		view_warn(view, "Flow-ID %u is ignored: its layer has Flow-ID %u already", flow_id,
			  lse_label(marks->flow_lses[flow->layer]));
	else
		marks->flow_lses[flow->layer] = flow_id << LSE_LABEL_SHIFT |
						(flow->edge_to_edge ? LSE_FLOW_EDGE_TO_EDGE : 0);
}

struct marks marks_resolve(const struct view *view, const struct traffic_marks *marks)
{
	struct marks resolved = {.slid = resolve_slice(view, marks->slice)};

	for (unsigned int i = 0; i < FLOW_LAYER_COUNT; i++)
		if (marks->flow_ids[i] != ABSENT)
			resolve_flow(view, marks->flow_ids[i], &resolved);
	return resolved;
}

/* --- Classifier rules --- */

struct named_rule {
	struct compiler *compiler;
	const char *name;
	const struct classifier_config *config;
};

struct rule_list {
	struct compiler *compiler;
	struct named_rule *rules;
	size_t count;
};

static struct target_key rule_target_key(const struct classifier_config *config, bool in_vrf,
					 enum ip_family family, bool service_label)
{
	unsigned int label_traits = TRAFFIC_SERVICE_LABEL | (in_vrf ? TRAFFIC_VPN_LABEL : 0);

	return (struct target_key){
		.steering = config->steering,
		.traits = (family == IP_V6 ? TRAFFIC_IPV6 : 0) | (service_label ? label_traits : 0),
		.marks = config->marks,
	};
}

static struct cell *rule_target(const struct compiler *compiler,
				const struct classifier_config *config, bool in_vrf,
				enum ip_family family, bool service_label)
{
	struct target_key key = rule_target_key(config, in_vrf, family, service_label);

	return cell_find(&compiler->graph, CELL_TARGET, KEY_OF(key));
}

static void pin_targets(struct compiler *compiler, const struct classifier_config *config,
			bool in_vrf)
{
	for (unsigned int i = 0; config->steering != NULL && i < 2 * IP_FAMILY_COUNT; i++) {
		struct target_key key = rule_target_key(config, in_vrf, i / 2, i % 2);

		target_pin(compiler, &key);
	}
}

static void unpin_targets(struct compiler *compiler, const struct classifier_config *config,
			  bool in_vrf)
{
	for (unsigned int i = 0; config->steering != NULL && i < 2 * IP_FAMILY_COUNT; i++)
		cell_unpin(&compiler->graph, rule_target(compiler, config, in_vrf, i / 2, i % 2));
}

/* NULL for the global table. */
static const char *vrf_of_rule(const struct compiler *compiler,
			       const struct classifier_config *config)
{
	if (config->vrf != NULL || config->port == NULL)
		return config->vrf;

	const struct port_config *port =
		model_find(compiler->model, TABLE_PORTS, KEY_OF_NAME(config->port));

	return port->vrf;
}

/* Whether the rule was in a VRF with the ports as they were before the changes. */
static bool was_in_vrf(const struct compiler *compiler, const struct model_changes *changes,
		       const struct classifier_config *config)
{
	bool follows_port = config->vrf == NULL && config->port != NULL;

	for (size_t i = 0;
	     follows_port && i < changes->count && changes->items[i].table <= TABLE_PORTS; i++) {
		const struct model_change *change = &changes->items[i];

		if (change->table == TABLE_PORTS && change->before != NULL &&
		    strcmp(change->key.bytes, config->port) == 0)
			return ((const struct port_config *)change->before)->vrf != NULL;
	}
	return vrf_of_rule(compiler, config) != NULL;
}

struct repinning {
	struct compiler *compiler;
	const struct model_changes *changes;
};

static void follow_port(void *context, struct key key, const void *entry)
{
	const struct repinning *repinning = context;
	struct compiler *compiler = repinning->compiler;
	bool in_vrf = vrf_of_rule(compiler, entry) != NULL;

	(void)key;
	if (in_vrf == was_in_vrf(compiler, repinning->changes, entry))
		return;
	pin_targets(compiler, entry, in_vrf);
	unpin_targets(compiler, entry, !in_vrf);
}

/* First the changed rules, as if no port had changed; then the rules whose port entered or left a
 * VRF. */
static void repin_targets(struct compiler *compiler, const struct model_changes *changes)
{
	for (size_t i = 0; i < changes->count; i++) {
		const struct model_change *change = &changes->items[i];

		if (change->table == TABLE_CLASSIFIERS && change->after != NULL)
			pin_targets(compiler, change->after,
				    was_in_vrf(compiler, changes, change->after));
		if (change->table == TABLE_CLASSIFIERS && change->before != NULL)
			unpin_targets(compiler, change->before,
				      was_in_vrf(compiler, changes, change->before));
	}
	model_visit(compiler->model, TABLE_CLASSIFIERS, follow_port,
		    &(struct repinning){compiler, changes});
}

static void collect_rule(void *context, struct key key, const void *entry)
{
	struct rule_list *list = context;

	list->rules[list->count++] = (struct named_rule){list->compiler, key.bytes, entry};
}

static int by_priority_then_name(const void *left, const void *right)
{
	const struct named_rule *a = left;
	const struct named_rule *b = right;

	if (a->config->priority != b->config->priority)
		return a->config->priority > b->config->priority ? -1 : 1;
	return strcmp(a->name, b->name);
}

static struct value_range range_of(struct number_range range)
{
	return (struct value_range){range.low, range.high};
}

static struct rule_match match_of(const struct named_rule *rule)
{
	const struct classifier_config *config = rule->config;
	struct rule_match match = {
		.port = {0, PORT_MAX - 1},
		.protocol = range_of(config->protocol),
		.src_port = range_of(config->src_port),
		.dst_port = range_of(config->dst_port),
		.dscp = range_of(config->dscp),
	};

	if (config->port != NULL)
		match.port.low = match.port.high = port_index(rule->compiler, config->port);
	match.vrf.low = match.vrf.high =
		vrf_index(rule->compiler, vrf_of_rule(rule->compiler, config));
	if (config->has_src)
		match.src = config->src;
	if (config->has_dst)
		match.dst = config->dst;
	for (unsigned int family = 0; family < IP_FAMILY_COUNT; family++)
		match.families[family] =
			(!config->has_src || config->src.address.family == family) &&
			(!config->has_dst || config->dst.address.family == family);
	return match;
}

static void warn_of_rule(void *context, const char *message)
{
	const struct named_rule *rule = context;
	struct warnings *warnings = rule->compiler->report->warnings;
	char pointer[sizeof(((struct error *)NULL)->path)];

	if (warnings != NULL)
		warnings_add(warnings,
			     table_entry_pointer(TABLE_CLASSIFIERS, KEY_OF_NAME(rule->name),
						 pointer, sizeof(pointer)),
			     message);
}

static struct rule_action action_of(struct named_rule *rule)
{
	struct view view = {.model = rule->compiler->model, .warn = warn_of_rule, .context = rule};
	struct rule_action action = {.marks = marks_resolve(&view, &rule->config->marks)};
	bool in_vrf = vrf_of_rule(rule->compiler, rule->config) != NULL;

	for (unsigned int i = 0; rule->config->steering != NULL && i < 2 * IP_FAMILY_COUNT; i++)
		action.targets[i / 2][i % 2] =
			rule_target(rule->compiler, rule->config, in_vrf, i / 2, i % 2)->id;
	/* Without a service label, a customer's packet would come out in another router's global
	 * table. */
	if (in_vrf)
		action.targets[IP_V4][false] = action.targets[IP_V6][false] = 0;
	action.variant = marks_variant(&action.marks);
	action.names_policy = rule->config->steering != NULL;
	return action;
}

/* The table, its actions and its matches are one allocation. */
static const struct rule_table *rules_compile(struct compiler *compiler, const char **names,
					      size_t count)
{
	struct txn *txn = compiler_txn(compiler);
	struct rule_list list = {compiler, txn_alloc(txn, count * sizeof(struct named_rule)), 0};
	struct rule_table *table =
		txn_alloc(txn, sizeof(*table) + count * (sizeof(struct rule_action) +
							 sizeof(struct rule_match)));

	txn_retire(txn, list.rules);
	if (txn->failed)
		return NULL;

	struct rule_action *actions = (struct rule_action *)(table + 1);
	struct rule_match *matches = (struct rule_match *)(actions + count);

	model_visit(compiler->model, TABLE_CLASSIFIERS, collect_rule, &list);
	qsort(list.rules, count, sizeof(*list.rules), by_priority_then_name);
	for (size_t i = 0; i < count; i++) {
		names[i] = list.rules[i].name;
		matches[i] = match_of(&list.rules[i]);
		actions[i] = action_of(&list.rules[i]);
	}
	*table = (struct rule_table){count, matches, actions};
	return table;
}

void rules_update(struct compiler *compiler, const struct model_changes *changes)
{
	struct txn *txn = compiler_txn(compiler);
	size_t count = model_count(compiler->model, TABLE_CLASSIFIERS);
	const char **names = count != 0 ? txn_alloc(txn, count * sizeof(*names)) : NULL;

	repin_targets(compiler, changes);
	txn_retire(txn, compiler->next->rules);
	txn_retire(txn, compiler->rule_names);
	TXN_SET(txn, compiler->rule_names, names);
	compiler->next->rules = names != NULL ? rules_compile(compiler, names, count) : NULL;
}

const char *compiler_classifier_name(const struct compiler *compiler, uint32_t rule_index)
{
	return compiler->rule_names[rule_index];
}

/* --- Slices --- */

struct slice_filling {
	const struct compiler *compiler;
	struct slice_table *table;
};

static void count_rates(void *count, struct key key, const void *entry)
{
	(void)key;
	*(size_t *)count += ((const struct slice_config *)entry)->port_count;
}

static void add_slice(void *context, struct key key, const void *entry)
{
	struct slice_filling *filling = context;
	struct slice_table *table = filling->table;
	const struct slice_config *slice = entry;
	uint16_t slid = *(const uint32_t *)key.bytes;

	table->known[slid / 64] |= UINT64_C(1) << slid % 64;
	for (size_t i = 0; i < slice->port_count; i++)
		table->rates[table->rate_count++] = (struct slice_rate){
			.slid = slid,
			.port = port_index(filling->compiler, slice->ports[i].port),
			.borrow = slice->ports[i].borrow,
			.rate_bps = slice->ports[i].rate_bps,
		};
}

void slices_update(struct compiler *compiler)
{
	struct slice_filling filling = {.compiler = compiler};
	size_t rates = 0;

	if (compiler->next->settings.slid_bits != 0) {
		model_visit(compiler->model, TABLE_SLICES, count_rates, &rates);
		filling.table =
			txn_alloc(compiler_txn(compiler),
				  sizeof(*filling.table) + rates * sizeof(struct slice_rate));
	}
	if (filling.table != NULL)
		model_visit(compiler->model, TABLE_SLICES, add_slice, &filling);
	txn_retire(compiler_txn(compiler), compiler->next->slices);
	compiler->next->slices = filling.table;
}
