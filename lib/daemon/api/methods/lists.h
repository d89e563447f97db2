/* Methods that list the entries in force, each with its state and its traffic. */
#pragma once

#include "daemon/api/methods/call.h"

method_function method_nexthops_list;
method_function method_neighbors_list;
method_function method_nodes_list;
method_function method_sids_list;
method_function method_labels_list;
method_function method_policies_list;
method_function method_routes_list;
method_function method_vrfs_list;
method_function method_policy_explain;
