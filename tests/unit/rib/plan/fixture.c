#include "unit/rib/plan/fixture.h"

#include <stdio.h>
#include <stdlib.h>

struct fixture fixture;

static void keep_warning(void *context, const char *message)
{
	(void)context;
	buffer_printf(&fixture.warnings, "%s\n", message);
}

int fixture_open(void **state)
{
	(void)state;
	fixture = (struct fixture){.model = model_create()};
	fixture.view = (struct view){
		.model = fixture.model, .topology = topology_create(), .warn = keep_warning};
	patch("'router': {'name': 'pe1'}, 'ports': {'core': {'device': 'net_null0'}}, 'nexthops': {"
	      "'a': {'port': 'core', 'mac': '02:00:00:00:00:0a'},"
	      "'b': {'port': 'core', 'mac': '02:00:00:00:00:0b'},"
	      "'c': {'port': 'core', 'mac': '02:00:00:00:00:0c'}}");
	return 0;
}

int fixture_close(void **state)
{
	(void)state;
	topology_destroy(fixture.view.topology);
	model_destroy(fixture.model);
	buffer_free(&fixture.warnings);
	buffer_free(&fixture.text);
	return 0;
}

void patch_as(const char *source, const char *members)
{
	struct model_edit edit = {.kind = EDIT_PATCH, .source = source};
	struct model_changes changes = {0};
	struct buffer json = {0};
	struct txn txn = {0};
	struct error err;

	buffer_printf(&json, "{%s}", members);
	for (size_t i = 0; i < json.size; i++)
		if (json.data[i] == '\'')
			json.data[i] = '"';
	if (json_scan(json.data, json.size, &edit.document, &err) < 0 ||
	    model_apply(fixture.model, &txn, &edit, &changes, &err) < 0)
		fail_msg("%s: %s in %s", err.path, err.message, json.data);
	for (size_t i = 0; i < changes.count; i++) {
		const struct model_change *change = &changes.items[i];

		if (change->table == TABLE_NODES && topology_differs(change->before, change->after))
			topology_forget(fixture.view.topology);
		if (fixture.changed != NULL)
			fixture.changed(change);
	}
	txn_commit(&txn);
	txn_reclaim(&txn);
	free(changes.items);
	buffer_free(&json);
}

void patch(const char *format, ...)
{
	char *members;
	va_list args;

	va_start(args, format);
	assert_true(vasprintf(&members, format, args) >= 0);
	va_end(args);
	patch_as(SOURCE_STATIC, members);
	free(members);
}

void set_list(const char *segments)
{
	patch("'policies': {'p': {'candidates': [{'lists': [{'segments': [%s], 'via': ['a']}]}]}}",
	      segments);
}

static void put_stack(struct buffer *text, const struct stack *stack)
{
	for (unsigned int i = 0; i < stack->depth; i++) {
		const struct stack_entry *entry = &stack->entries[i];

		if (entry->role == ROLE_LABEL) {
			buffer_printf(text, " %u", entry->label);
		} else if (entry->role == ROLE_SERVICE_LABEL) {
			buffer_printf(text, " V");
		} else if (entry->role == ROLE_ELI) {
			assert_int_equal(entry[0].label, 7);
			assert_int_equal(entry[1].role, ROLE_ENTROPY);
			buffer_printf(text, " *");
			i++;
		} else {
			assert_true(entry[0].role == ROLE_EXTENSION && entry[0].label == 15);
			assert_true(entry[1].role == ROLE_FLOW_INDICATOR && entry[1].label == 18);
			assert_in_range(entry[2].role, ROLE_TRANSPORT_FLOW, ROLE_SERVICE_FLOW);
			buffer_printf(text, entry[2].role == ROLE_TRANSPORT_FLOW ? " T" : " S");
			i += 2;
		}
	}
}

static void put_list(struct buffer *text, const struct plan_list *list)
{
	if (list->weight != 1)
		buffer_printf(text, "%ux ", list->weight);
	for (size_t i = 0; i < list->path_count; i++) {
		const struct path_choice *choice = &list->paths[i].choice;

		buffer_printf(text, "%s%s", i > 0 ? ", " : "", choice->via);
		if (choice->weight != 1)
			buffer_printf(text, " weight %u", choice->weight);
		buffer_printf(text, choice->backup ? " backup:" : ":");
		put_stack(text, &list->paths[i].stack);
	}
}

static const char *finish(int ret, struct plan *plan)
{
	static const char *const verdicts[] = {
		[PLAN_FORWARD] = "",
		[PLAN_LOCAL] = "local",
		[PLAN_UNBOUND] = "unbound",
		[PLAN_DROP] = "drop",
		[PLAN_NO_PATH] = "no path",
		[PLAN_POLICY_INVALID] = "invalid",
		[PLAN_UNREACHABLE] = "unreachable",
	};

	assert_int_equal(ret, 0);
	buffer_free(&fixture.text);
	buffer_append_string(&fixture.text, verdicts[plan->verdict]);
	for (size_t i = 0; i < plan->list_count; i++) {
		buffer_append_string(&fixture.text, i > 0 ? " | " : "");
		put_list(&fixture.text, &plan->lists[i]);
	}
	plan_free(plan);
	return fixture.text.data;
}

static const char *steering_plan(const struct steering *steering, unsigned int traits)
{
	struct plan plan;

	buffer_free(&fixture.warnings);
	return finish(plan_steering(&fixture.view, steering, traits, &plan), &plan);
}

const char *policy_plan(const char *name, unsigned int traits)
{
	return steering_plan(&(struct steering){.kind = STEER_POLICY, .policy = name}, traits);
}

const struct steering *route_steering(const char *prefix)
{
	struct ip_prefix key;

	assert_int_equal(ip_prefix_parse(prefix, &key), 0);

	const struct route_config *route = model_find(fixture.model, TABLE_ROUTES, KEY_OF(key));

	assert_non_null(route);
	return route->steering;
}

const char *route_plan(const char *prefix, unsigned int traits)
{
	return steering_plan(route_steering(prefix), traits);
}

const char *label_plan(uint32_t label, unsigned int traits)
{
	struct plan plan;

	buffer_free(&fixture.warnings);
	return finish(plan_label(&fixture.view, label, traits, &plan), &plan);
}
