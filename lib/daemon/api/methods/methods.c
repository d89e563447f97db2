#include "daemon/api/methods/methods.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "daemon/api/methods/bfd.h"
#include "daemon/api/methods/changes.h"
#include "daemon/api/methods/flows.h"
#include "daemon/api/methods/lists.h"
#include "daemon/api/methods/metrics.h"
#include "daemon/api/methods/page.h"
#include "daemon/api/methods/ping.h"
#include "daemon/api/methods/slices.h"
#include "daemon/api/methods/stats.h"
#include "daemon/api/methods/subscribe.h"
#include "daemon/api/methods/trace.h"

#define NO_PARAMS ((const char *const[]){NULL})
#define CHANGE_PARAMS "source", "if_generation", "if_instance", "dry_run", "confirm_within_s"

static method_function method_methods_list;

static const struct method methods[] = {
	{"config.get", method_config_get, JSON_WORDS("source", "table", "key"),
	 .summary = "The merged configuration, or the document of one source."},
	{"config.replace", method_config_replace, JSON_WORDS("config", CHANGE_PARAMS),
	 .summary = "Replace the document of one source.", .has_effect = true,
	 .takes_document = true},
	{"config.patch", method_config_patch, JSON_WORDS("patch", CHANGE_PARAMS),
	 .summary = "Add, replace and delete entries of one source.", .has_effect = true,
	 .takes_document = true},
	{"config.merge", method_config_merge, JSON_WORDS("merge", CHANGE_PARAMS),
	 .summary = "Change only the fields given, in the entries of one source.",
	 .has_effect = true, .takes_document = true},
	{"config.preview", method_config_preview, JSON_WORDS("config", "source"),
	 .summary = "What config.get would return for the source after config.replace.",
	 .takes_document = true},
	{"config.undo", method_config_undo, JSON_WORDS(CHANGE_PARAMS),
	 .summary = "Take back the last change of one source.", .has_effect = true},
	{"config.confirm", method_config_confirm, JSON_WORDS("source"),
	 .summary = "Keep the changes that were made with confirm_within_s.", .has_effect = true},
	{"config.history", method_config_history, NO_PARAMS,
	 .summary = "The changes that can be undone, and those that wait to be confirmed."},
	{"stats.get", method_stats_get, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "The packet counters."},
	{"status.get", method_status_get, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "The version, generation and instance, and the size of each table."},
	{"metrics.get", method_metrics_get, JSON_WORDS("format", "policies", "labels"),
	 .thread = ON_MAIN_THREAD, .summary = "The counters as OpenMetrics text."},
	{"events.subscribe", method_events_subscribe, JSON_WORDS("events"),
	 .thread = ON_MAIN_THREAD, .summary = "Choose the events that this connection is sent.",
	 .has_effect = true},
	{"ports.list", method_ports_list, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "Ports, with their links and their devices' counters."},
	{"workers.list", method_workers_list, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "Workers, with their load and whether they are stalled."},
	{"drops.list", method_drops_list, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "Every drop reason, with its meaning and count."},
	{"counters.clear", method_counters_clear, NO_PARAMS,
	 .summary = "Start the counters again from zero, except in the metrics.",
	 .has_effect = true},
	{"nexthops.list", method_nexthops_list, JSON_WORDS(PAGE_PARAMS),
	 .summary = "Next hops, with their state and MAC address."},
	{"neighbors.list", method_neighbors_list, JSON_WORDS("after", "limit"),
	 .summary = "Neighbours learnt by ARP and neighbour discovery."},
	{"bfd.list", method_bfd_list, NO_PARAMS,
	 .summary = "BFD sessions, with their state, timers and counters.",
	 .thread = ON_MAIN_THREAD},
	{"nodes.list", method_nodes_list, JSON_WORDS(PAGE_PARAMS),
	 .summary = "What other routers can do."},
	{"sids.list", method_sids_list, JSON_WORDS(PAGE_PARAMS),
	 .summary = "What each segment means for placement."},
	{"labels.list", method_labels_list, JSON_WORDS(PAGE_PARAMS),
	 .summary = "Incoming labels and binding SIDs, with the traffic of each path."},
	{"policies.list", method_policies_list, JSON_WORDS(PAGE_PARAMS),
	 .summary = "Policies, with their state and the traffic of each path."},
	{"routes.list", method_routes_list,
	 JSON_WORDS(PAGE_PARAMS, "within", "address", "policy", "vrf"),
	 .summary = "Routes, with the traffic of each path."},
	{"vrfs.list", method_vrfs_list, JSON_WORDS("key", "after", "limit"),
	 .summary = "VRFs, with their labels and the prefixes that BGP announces for them."},
	{"adjacencies.list", method_adjacencies_list, JSON_WORDS(ROUTING_LIST_PARAMS),
	 .summary = "IS-IS and OSPF neighbours.", .thread = ON_MAIN_THREAD},
	{"database.list", method_database_list, JSON_WORDS(ROUTING_LIST_PARAMS),
	 .summary = "The LSPs and LSAs that this router holds.", .thread = ON_MAIN_THREAD},
	{"capabilities.list", method_capabilities_list, JSON_WORDS(ROUTING_LIST_PARAMS),
	 .summary = "What each router advertises, and where that was learnt.",
	 .thread = ON_MAIN_THREAD},
	{"peers.list", method_peers_list, JSON_WORDS(ROUTING_LIST_PARAMS), .summary = "BGP peers.",
	 .thread = ON_MAIN_THREAD},
	{"feed.report", method_feed_report, JSON_WORDS("status"),
	 .summary = "For elsr-feed: the state of the routing protocols.", .thread = ON_MAIN_THREAD,
	 .has_effect = true, .takes_document = true},
	{"feed.save", method_feed_save, JSON_WORDS("archive", "source"),
	 .summary = "For elsr-feed: keep what it has overheard for its next run.",
	 .thread = ON_MAIN_THREAD, .has_effect = true, .takes_document = true},
	{"feed.recall", method_feed_recall, JSON_WORDS("source"),
	 .summary = "For elsr-feed: what feed.save has kept.", .thread = ON_MAIN_THREAD},
	{"slices.list", method_slices_list, JSON_WORDS("slid"), .thread = ON_MAIN_THREAD,
	 .summary = "The rate and traffic of each slice on each port."},
	{"flows.report", method_flows_report, JSON_WORDS("flow_id", "last"),
	 .summary = "The closed blocks of flows with a Flow-ID."},
	{"flows.set_clock", method_flows_set_clock, JSON_WORDS("time_us"),
	 .summary = "For tests: hold the clock of Flow-ID blocks, or release it with 0.",
	 .has_effect = true},
	{"policy.explain", method_policy_explain,
	 JSON_WORDS("policy", "sliced", "transport_flow", "service_flow", "service_label", "ipv6"),
	 .summary = "Why a policy is in use or not, and why its pairs sit where they do."},
	{"packet.trace", method_packet_trace, JSON_WORDS("frame", "port"),
	 .summary = "What the forwarding code does with a frame."},
	{"ping.send", method_ping_send, JSON_WORDS(PING_PARAMS),
	 .summary = "Send one echo request from the router, and wait for its answer.",
	 .has_effect = true, .thread = ON_MAIN_THREAD},
	{"capture.start", method_capture_start,
	 JSON_WORDS("port", "direction", "drops", "reason", "count", "snap_length", "buffer_mb"),
	 .thread = ON_MAIN_THREAD,
	 .summary = "Start recording the frames of a port, or dropped ones.", .has_effect = true},
	{"capture.read", method_capture_read, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "The frames recorded since the last call."},
	{"capture.stop", method_capture_stop, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "Record no more; capture.read still returns what is held.", .has_effect = true},
	{"methods.list", method_methods_list, NO_PARAMS, .thread = ON_MAIN_THREAD,
	 .summary = "This list."},
};

static int method_methods_list(struct call *call)
{
	json_begin_array(call->w, "methods");
	for (const struct method *m = methods; m < methods + ARRAY_SIZE(methods); m++) {
		json_begin_object(call->w, NULL);
		json_write_string(call->w, "name", m->name);
		json_begin_array(call->w, "params");
		for (const char *const *param = m->params; *param != NULL; param++)
			json_write_string(call->w, NULL, *param);
		json_end_array(call->w);
		json_write_string(call->w, "summary", m->summary);
		json_end_object(call->w);
	}
	json_end_array(call->w);
	return 0;
}

const struct method *method_find(struct json_span name, struct error *err)
{
	char text[64];
	struct text_guess guess = {.typed = text};

	if (json_span_string(name, text, sizeof(text)) < 0)
		strcpy(text, "...");
	for (size_t i = 0; i < ARRAY_SIZE(methods); i++)
		if (strcmp(methods[i].name, text) == 0)
			return &methods[i];
	for (size_t i = 0; i < ARRAY_SIZE(methods); i++)
		text_guess_offer(&guess, methods[i].name);
	if (guess.best != NULL)
		error_set(err, -ENOENT, "unknown method \"%s\"; did you mean \"%s\"?", text,
			  guess.best);
	else
		error_set(err, -ENOENT, "unknown method \"%s\"; methods.list names them all", text);
	strcpy(err->path, "/method");
	return NULL;
}
