model_lib = static_library('model',
  'apply.c', 'arena.c', 'draft.c', 'editor.c', 'live.c', 'parse_labels.c', 'parse_policies.c',
  'parse_router.c', 'parse_routes.c', 'parse_services.c', 'parse_topology.c', 'parser.c',
  'policy_index.c', 'steering.c', 'store.c', 'table.c', 'verify.c', 'view.c',
  dependencies: [json_dep, mpls_dep])
model_dep = declare_dependency(link_with: model_lib, dependencies: [json_dep, mpls_dep])
