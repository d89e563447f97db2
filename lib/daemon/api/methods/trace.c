#include "daemon/api/methods/trace.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/api/methods/paths.h"
#include "daemon/slowpath/slowpath.h"
#include "dataplane/datapath/trace.h"
#include "net/ether.h"
#include "rib/model/route_key.h"
#include "rib/plan/route_traits.h"
#include "rpc/hex.h"

struct workspace {
	uint8_t frame[TRACE_FRAME_MAX];
	struct trace trace;
};

static const struct {
	const char *action;
	const char *value;
} step_names[] = {
	[TRACE_POP_LABEL] = {"pop", "label"},
	[TRACE_POP_PAIR] = {"pop_pair", "entropy_label"},
	[TRACE_POP_TRIPLE] = {"pop_flow_id", "flow_id"},
	[TRACE_SWITCH] = {"switch", "label"},
};

static const char *const outcome_names[] = {
	[TRACE_SENT] = "sent",
	[TRACE_DROPPED] = "dropped",
	[TRACE_EXCEPTION] = "slow_path",
};

static uint16_t read_be16(const uint8_t *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

/* Where the label stack starts, or `size` if the frame has none. */
static size_t stack_offset(const uint8_t *frame, size_t size)
{
	for (size_t at = ETHER_TYPE_AT; at + 2 <= size; at += VLAN_TAG_SIZE) {
		uint16_t type = read_be16(frame + at);

		if (type == ETHERTYPE_MPLS)
			return at + 2;
		if (type != ETHERTYPE_VLAN && type != ETHERTYPE_QINQ)
			break;
	}
	return size;
}

static void write_stack(struct json_writer *w, const char *key, const uint8_t *frame, size_t size)
{
	json_begin_array(w, key);
	for (size_t at = stack_offset(frame, size); at + LSE_SIZE <= size; at += LSE_SIZE) {
		uint32_t lse = (uint32_t)read_be16(frame + at) << 16 | read_be16(frame + at + 2);

		json_begin_object(w, NULL);
		json_write_uint(w, "label", lse_label(lse));
		json_write_uint(w, "tc", lse_tc(lse));
		json_write_uint(w, "ttl", lse_ttl(lse));
		json_end_object(w);
		if (lse_is_bottom(lse))
			break;
	}
	json_end_array(w);
}

static void write_steps(struct json_writer *w, const struct trace *trace)
{
	json_begin_array(w, "steps");
	for (const struct trace_step *s = trace->steps; s < trace->steps + trace->step_count; s++) {
		json_begin_object(w, NULL);
		json_write_string(w, "action", step_names[s->kind].action);
		json_write_uint(w, step_names[s->kind].value, s->value);
		json_end_object(w);
	}
	json_end_array(w);
}

/*
 * The steering of the classifier that matched, if it has one, or else that of the route. `traits`
 * gets those of the route's service label, which limits the policies that it can take.
 */
static const struct steering *steering_of(const struct router *router, const struct trace *trace,
					  unsigned int *traits)
{
	const struct model *model = router_model(router);
	struct route_key storage;
	struct key key = route_key_of(router_vrf_name(router, trace->vrf), &trace->route, &storage);
	const struct route_config *route =
		trace->routed ? model_find(model, TABLE_ROUTES, key) : NULL;
	bool may_steer =
		trace->vrf == VRF_GLOBAL || (route != NULL && route->service_label != ABSENT);

	*traits =
		route != NULL ? traits_of_label(route->service_label, trace->vrf != VRF_GLOBAL) : 0;
	if (trace->rule != 0 && may_steer) {
		const char *name = router_classifier_name(router, trace->rule - 1);
		const struct classifier_config *rule =
			model_find(model, TABLE_CLASSIFIERS, KEY_OF_NAME(name));

		if (rule != NULL && rule->steering != NULL)
			return rule->steering;
	}
	return route != NULL ? route->steering : NULL;
}

/* A snapshot keeps no names, so the entry that matched is planned again to name its policy. */
static int write_policy(struct call *call, const struct trace *trace)
{
	unsigned int traits;
	const struct steering *steering = steering_of(call->router, trace, &traits);
	unsigned int steps = trace->step_count;
	struct plan plan = {0};
	int rc = 0;

	if (steering != NULL)
		rc = paths_plan(call->router,
				&(struct plan_subject){.steering = steering, .traits = traits},
				&plan);
	else if (steps > 0 && trace->steps[steps - 1].kind == TRACE_SWITCH)
		rc = paths_plan(call->router,
				&(struct plan_subject){.label = trace->steps[steps - 1].value},
				&plan);
	if (rc == 0 && plan.candidate != NULL)
		json_write_string(call->w, "policy", plan.policy->name);
	plan_free(&plan);
	return rc < 0 ? error_no_memory(call->err) : 0;
}

static void write_hash(struct json_writer *w, const struct trace *trace)
{
	char text[IP_TEXT_SIZE];

	json_begin_object(w, "hash");
	if (trace->entropy_depth != 0) {
		json_write_uint(w, "entropy_label", trace->hashed_labels[0]);
		json_write_uint(w, "entropy_depth", trace->entropy_depth);
	} else if (trace->hashed_label_count > 0) {
		json_begin_array(w, "labels");
		for (unsigned int i = 0; i < trace->hashed_label_count; i++)
			json_write_uint(w, NULL, trace->hashed_labels[i]);
		json_end_array(w);
	}
	if (trace->hashed_ip) {
		json_write_string(w, "src", ip_address_format(&trace->src, text));
		json_write_string(w, "dst", ip_address_format(&trace->dst, text));
		json_write_uint(w, "protocol", trace->protocol);
		if (trace->hashed_ports) {
			json_write_uint(w, "src_port", trace->src_port);
			json_write_uint(w, "dst_port", trace->dst_port);
		}
		if (trace->src.family == IP_V6)
			json_write_uint(w, "flow_label", trace->flow_label);
		if (trace->hashed_tunnel)
			json_write_uint(w, "tunnel", trace->tunnel_id);
	}
	json_write_uint(w, "value", trace->hash);
	json_end_object(w);
}

static void write_path(const struct router *router, struct json_writer *w,
		       const struct trace *trace)
{
	json_write_string(w, "via", router_nexthop_name(router, trace->adjacency));
	json_write_string(w, "port_out", router_port(router, trace->port_out)->name);
	if (trace->entropy_label != 0)
		json_write_uint(w, "entropy_label", trace->entropy_label);
	if (trace->slid != UINT32_MAX)
		json_write_uint(w, "slice", trace->slid);
	if (trace->outcome != TRACE_DROPPED) {
		write_stack(w, "stack_out", trace->frame, trace->frame_size);
		hex_write(w, "frame_out", trace->frame, trace->frame_size);
	}
}

static void write_outcome(struct call *call, const struct trace *trace, const uint8_t *frame,
			  size_t size)
{
	const char *answer = trace->is_local
				     ? slowpath_answer_to(router_snapshot(call->router),
							  trace->port_in, trace->vrf, frame, size)
				     : NULL;

	json_write_string(call->w, "outcome",
			  answer != NULL ? "answered" : outcome_names[trace->outcome]);
	if (answer != NULL)
		json_write_string(call->w, "answer", answer);
	if (trace->outcome != TRACE_SENT) {
		json_write_string(call->w, "reason", drop_info[trace->reason].name);
		json_write_string(call->w, "description", drop_info[trace->reason].description);
	}
}

static int write_trace(struct call *call, const struct trace *trace)
{
	struct json_writer *w = call->w;
	char text[IP_TEXT_SIZE];

	write_steps(w, trace);
	if (trace->routed)
		json_write_string(w, "route", ip_prefix_format(&trace->route, text));
	if (trace->vrf != VRF_GLOBAL)
		json_write_string(w, "vrf", router_vrf_name(call->router, trace->vrf));
	if (trace->rule != 0)
		json_write_string(w, "classifier",
				  router_classifier_name(call->router, trace->rule - 1));
	if (write_policy(call, trace) < 0)
		return call->err->code;
	if (trace->hashed)
		write_hash(w, trace);
	if (trace->has_path)
		write_path(call->router, w, trace);
	return 0;
}

static int trace_in(struct call *call, struct workspace *space)
{
	struct json_value frame = json_required(&call->params, "frame");
	const char *text = json_read_string(frame, "");
	ssize_t size = hex_decode(text, strlen(text), space->frame, sizeof(space->frame));

	json_required(&call->params, "port");
	if (size < 0)
		json_fail(frame, "expected a frame of up to %d bytes, as hexadecimal digits",
			  TRACE_FRAME_MAX);

	int port = call_read_port(call, "port");

	if (call_status(call) < 0)
		return call_status(call);

	int rc =
		trace_frame(router_snapshot(call->router), port, space->frame, size, &space->trace);

	if (rc < 0)
		return error_set(call->err, rc, "cannot trace the frame: %s", strerror(-rc));
	json_write_uint(call->w, "generation", router_generation(call->router));
	json_write_string(call->w, "port_in", router_port(call->router, port)->name);
	write_stack(call->w, "stack_in", space->frame, size);
	if (write_trace(call, &space->trace) < 0)
		return call->err->code;
	write_outcome(call, &space->trace, space->frame, size);
	return 0;
}

int method_packet_trace(struct call *call)
{
	struct workspace *space = malloc(sizeof(*space));
	int rc = space != NULL ? trace_in(call, space) : error_no_memory(call->err);

	free(space);
	return rc;
}
