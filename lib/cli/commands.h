#pragma once

#include "cli/command.h"

extern const struct command command_show_status, command_show_ports, command_show_nexthops,
	command_show_neighbors, command_show_nodes, command_show_sids, command_show_labels,
	command_show_policies, command_show_routes, command_show_vrfs, command_show_drops,
	command_show_workers, command_show_rates, command_stats, command_metrics, command_events,
	command_check, command_explain, command_predict, command_apply, command_patch, command_diff,
	command_dump, command_save, command_show_bfd, command_ping, command_traceroute,
	command_trace, command_capture, command_call, command_show_slices, command_show_flows,
	command_measure;
extern const struct command command_show_adjacencies, command_show_database,
	command_show_capabilities, command_show_peers;
extern const struct command command_undo, command_confirm;
extern const struct command command_set, command_delete, command_clear_counters;
