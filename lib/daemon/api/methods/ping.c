#include "daemon/api/methods/ping.h"

#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "base/digest.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/icmp.h"
#include "daemon/slowpath/probes.h"
#include "net/flow_hash.h"
#include "rib/model/route_key.h"

#define TTL_DEFAULT 64
#define TTL_MAX 254
#define DSCP_MAX 63
#define DATA_SIZE_DEFAULT 56
#define DATA_SIZE_MAX 65000
#define TIMEOUT_DEFAULT_MS 1000
#define TIMEOUT_MAX_MS 30000

/* What the steps of a call carry from one to the next. */
struct ping {
	struct probe_request request;
	bool has_destination;
	uint16_t data_size;
	uint32_t flow;
	uint16_t sequence;
};

static struct ping *ping_of(const struct call *call)
{
	return (struct ping *)call->carried.data;
}

/* --- The answer --- */

static const char *unreachable_reason(enum ip_family family, uint8_t code)
{
	static const char *const reasons[IP_FAMILY_COUNT][16] = {
		[IP_V4] = {"network", "host", "protocol", "port", [ICMP_NET_ANO] = "prohibited",
			   [ICMP_HOST_ANO] = "prohibited", [ICMP_PKT_FILTERED] = "prohibited"},
		[IP_V6] = {"network", "prohibited", "scope", "host", "port", "prohibited",
			   "prohibited"},
	};

	return code < ARRAY_SIZE(reasons[0]) && reasons[family][code] != NULL
		       ? reasons[family][code]
		       : "other";
}

static void write_outcome(struct json_writer *w, enum ip_family family,
			  const struct echo_answer *answer)
{
	if (answer->is_reply) {
		json_write_string(w, "outcome", "reply");
	} else if (answer->mtu != 0) {
		json_write_string(w, "outcome", "too_big");
		json_write_uint(w, "mtu", answer->mtu);
	} else if (answer->type == (family == IP_V4 ? ICMP_TIME_EXCEEDED : ICMP6_TIME_EXCEEDED)) {
		json_write_string(w, "outcome", "time_exceeded");
	} else if (answer->type == (family == IP_V4 ? ICMP_DEST_UNREACH : ICMP6_DST_UNREACH)) {
		json_write_string(w, "outcome", "unreachable");
		json_write_string(w, "reason", unreachable_reason(family, answer->code));
	} else {
		json_write_string(w, "outcome", "error");
	}
}

static void write_answer(struct json_writer *w, const struct probe *probe)
{
	const struct echo_answer *answer = &probe->answer;
	char text[IP_TEXT_SIZE];

	write_outcome(w, probe->from.family, answer);
	json_write_string(w, "from", ip_address_format(&probe->from, text));
	json_write_uint(w, "round_trip_us", probe->round_trip_ns / NS_PER_US);
	json_write_uint(w, "ttl", probe->ttl);
	json_write_uint(w, "icmp_type", answer->type);
	json_write_uint(w, "icmp_code", answer->code);
	json_begin_array(w, "labels");
	for (size_t at = 0; at < answer->stack_size; at += LSE_SIZE)
		json_write_uint(w, NULL, lse_label(load_be32(answer->stack + at)));
	json_end_array(w);
}

static int await_answer(struct call *call)
{
	const struct probe *probe =
		probe_find(call->session->context->slowpath, ping_of(call)->sequence);

	if (probe != NULL && probe->answered)
		write_answer(call->w, probe);
	else if (probe != NULL && monotonic_ns() < probe->deadline_ns && !call->session->gone)
		return call_continue_later(call, await_answer);
	else
		json_write_string(call->w, "outcome", "timeout");
	return 0;
}

static int send_probe(struct call *call)
{
	struct ping *ping = ping_of(call);
	struct probe_request *request = &ping->request;
	char text[IP_TEXT_SIZE];

	request->size =
		ip_header_size(request->destination.family) + ICMP_HEADER_SIZE + ping->data_size;

	int sequence = probe_send(call->session->context->slowpath, request, call->err);

	if (sequence < 0)
		return sequence;
	ping->sequence = sequence;
	json_write_string(call->w, "address", ip_address_format(&request->destination, text));
	json_write_string(call->w, "source", ip_address_format(&request->source, text));
	json_write_uint(call->w, "size", ping->data_size);
	json_write_uint(call->w, "sent_ttl", request->ttl);
	return call_continue_later(call, await_answer);
}

/* --- Into a policy; on the compiler thread --- */

/* Count the paths that carry traffic now, and find the one with index `wanted` among them. */
static size_t find_path(const struct view *view, const struct plan *plan, size_t wanted,
			const struct plan_path **found)
{
	size_t count = 0;

	for (const struct plan_list *list = plan->lists; list < plan->lists + plan->list_count;
	     list++) {
		size_t before = count;

		if (list->tier != 0)
			continue;
		/* The backups serve only if no primary path of their list does. */
		for (int backup = 0; backup <= 1 && count == before; backup++)
			for (const struct plan_path *path = list->paths;
			     path < list->paths + list->path_count; path++)
				if (path->choice.backup == backup &&
				    view_nexthop_is_up(view, path->choice.via) && count++ == wanted)
					*found = path;
	}
	return count;
}

static void take_path(struct call *call, const struct view *view, const struct plan_path *path)
{
	struct ping *ping = ping_of(call);
	struct probe_request *request = &ping->request;
	struct unresolved_neighbor stand_in;
	const struct nexthop_config *nexthop = view_find_nexthop(view, path->choice.via, &stand_in);

	request->has_path = true;
	request->path = (struct probe_path){
		.has_mac = nexthop->has_mac,
		.mac = nexthop->mac,
		.neighbor = nexthop->address,
		.depth = path->stack.depth,
	};
	while (router_port_config(call->router, request->path.port) !=
	       model_find(view->model, TABLE_PORTS, KEY_OF_NAME(nexthop->port)))
		request->path.port++;
	json_write_string(call->w, "via", path->choice.via);
	json_begin_array(call->w, "stack");
	for (unsigned int i = 0; i < path->stack.depth; i++) {
		const struct stack_entry *entry = &path->stack.entries[i];
		bool is_entropy = entry->role == ROLE_ENTROPY;
		uint32_t label =
			is_entropy ? entropy_label(digest_word(0, ping->flow)) : entry->label;

		/* RFC 6790 section 4.2: an EL's TTL is zero. */
		request->path.lses[i] = label << LSE_LABEL_SHIFT |
					request->dscp >> 3 << LSE_TC_SHIFT |
					(i + 1 == path->stack.depth ? LSE_BOTTOM : 0) |
					(is_entropy ? 0 : request->ttl);
		json_write_uint(call->w, NULL, label);
	}
	json_end_array(call->w);
}

static int plan_probe(struct call *call, const struct view *view,
		      const struct policy_config *policy, struct plan *plan)
{
	struct ping *ping = ping_of(call);
	const struct plan_path *path = NULL;
	unsigned int traits = ping->request.destination.family == IP_V6 ? TRAFFIC_IPV6 : 0;

	if (plan_steering(view, policy->steering, traits, plan) < 0)
		return error_no_memory(call->err);

	size_t count = plan->candidate != NULL ? find_path(view, plan, 0, &path) : 0;

	if (count == 0)
		return error_set(call->err, -ENOENT, "the policy \"%s\" has no usable path",
				 policy->name);
	find_path(view, plan, ping->flow % count, &path);
	json_write_uint(call->w, "paths", count);
	take_path(call, view, path);
	return call_continue(call, ON_MAIN_THREAD, send_probe);
}

static int enter_policy(struct call *call)
{
	const struct view view = router_view(call->router);
	const char *name = json_read_string(call_param(call, "policy"), "");
	const struct policy_config *policy =
		model_find(view.model, TABLE_POLICIES, KEY_OF_NAME(name));
	struct ping *ping = ping_of(call);
	struct plan plan = {0};

	if (policy == NULL)
		return error_set(call->err, -ENOENT, "there is no policy \"%s\"", name);
	if (!ping->has_destination &&
	    !(policy->has_endpoint && address_is_unicast(&policy->endpoint)))
		return error_set(call->err, -EINVAL,
				 "the policy \"%s\" has no endpoint, so give an address", name);
	if (!ping->has_destination)
		ping->request.destination = policy->endpoint;

	int status = plan_probe(call, &view, policy, &plan);

	plan_free(&plan);
	return status;
}

/* --- The request --- */

static void read_probe(struct call *call, struct ping *ping)
{
	struct probe_request *request = &ping->request;
	struct json_value address = call_param(call, "address");

	ping->has_destination = json_read_address(address, &request->destination);
	if (ping->has_destination && !address_is_unicast(&request->destination))
		json_fail(address, "expected the address of one host");
	ping->data_size =
		json_read_uint(call_param(call, "size"), 0, DATA_SIZE_MAX, DATA_SIZE_DEFAULT);
	ping->flow = json_read_uint(call_param(call, "flow"), 0, UINT32_MAX, 0);
	request->has_source = json_read_address(call_param(call, "source"), &request->source);
	request->ttl = json_read_uint(call_param(call, "ttl"), 1, TTL_MAX, TTL_DEFAULT);
	request->dscp = json_read_uint(call_param(call, "dscp"), 0, DSCP_MAX, 0);
	request->dont_fragment = json_read_bool(call_param(call, "dont_fragment"), false);
	request->timeout_ns = NS_PER_MS * json_read_uint(call_param(call, "timeout_ms"), 1,
							 TIMEOUT_MAX_MS, TIMEOUT_DEFAULT_MS);
}

static void check_combination(struct call *call, const struct ping *ping)
{
	bool has_policy = json_present(call_param(call, "policy"));
	bool has_port = json_present(call_param(call, "port"));

	json_read_string(call_param(call, "policy"), NULL);
	if (!has_policy)
		json_required(&call->params, "address");
	if (has_policy + has_port + json_present(call_param(call, "vrf")) > 1)
		json_fail(call->params, "give only one of \"policy\", \"vrf\" and \"port\"");
	if (!has_policy && json_present(call_param(call, "flow")))
		json_fail(call_param(call, "flow"),
			  "\"flow\" chooses among the paths of a \"policy\"");
	if (!has_port && address_is_ipv6_link_local(&ping->request.destination))
		json_fail(call_param(call, "address"), "a link-local address needs a \"port\"");
}

static int enter_vrf(struct call *call, const char *vrf)
{
	ROUTER_FOREACH_PORT (port, call->router) {
		if (vrf_is_same(router_port_config(call->router, port)->vrf, vrf)) {
			ping_of(call)->request.port = port;
			return send_probe(call);
		}
	}
	if (vrf == NULL)
		return error_set(call->err, -ENOENT, "every port is in a VRF, so name one");
	return error_set(call->err, -ENOENT, "no port is in a VRF called \"%s\"", vrf);
}

int method_ping_send(struct call *call)
{
	const char *vrf = json_read_string(call_param(call, "vrf"), NULL);
	int port = call_read_port(call, "port");
	struct ping ping = {0};

	read_probe(call, &ping);
	check_combination(call, &ping);
	if (call_status(call) < 0)
		return call_status(call);
	if (port >= 0) {
		ping.request.has_path = true;
		ping.request.path =
			(struct probe_path){.port = port, .neighbor = ping.request.destination};
	}
	buffer_append(&call->carried, &ping, sizeof(ping));
	if (call->carried.failed)
		return error_no_memory(call->err);
	if (json_present(call_param(call, "policy")))
		return call_continue(call, ON_COMPILER_THREAD, enter_policy);
	return port >= 0 ? send_probe(call) : enter_vrf(call, vrf);
}
