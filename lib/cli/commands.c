#include "cli/commands.h"

/* In the order of the help. */
const struct command *const commands[] = {
	&command_show_status,	&command_show_ports,
	&command_show_nexthops, &command_show_neighbors,
	&command_show_bfd,	&command_show_nodes,
	&command_show_sids,	&command_show_labels,
	&command_show_policies, &command_show_routes,
	&command_show_vrfs,	&command_show_adjacencies,
	&command_show_database, &command_show_capabilities,
	&command_show_peers,	&command_show_slices,
	&command_show_flows,	&command_show_drops,
	&command_show_workers,	&command_show_rates,
	&command_stats,		&command_metrics,
	&command_events,	&command_check,
	&command_explain,	&command_predict,
	&command_apply,		&command_patch,
	&command_undo,		&command_confirm,
	&command_diff,		&command_dump,
	&command_save,		&command_ping,
	&command_traceroute,	&command_trace,
	&command_capture,	&command_measure,
	&command_call,		NULL,
};

const struct option_spec *const global_options =
	OPTIONS({"socket", OPTION_TEXT, "PATH",
		 .help = "The daemon's socket ($ELSR_SOCKET, or " SOCKET_PATH_DEFAULT ")"},
		{"json", OPTION_FLAG, .help = "Print JSON, for programs"},
		{"timeout", OPTION_TEXT, "SECONDS", .help = "How long to wait for each reply (60)"},
		{"help", OPTION_FLAG, .help = "Describe elsrctl, or the command"},
		{"version", OPTION_FLAG, .help = "Print the version"});
