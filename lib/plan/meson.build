plan_lib = static_library('plan',
  'connected.c', 'explain.c', 'explain_stack.c', 'render.c', 'usage.c',
  'layout.c', 'list.c', 'plan.c', 'policy.c', 'segment.c', 'shortfall.c', 'topology.c', 'view.c',
  dependencies: [json_dep, model_dep, placement_dep])
plan_dep = declare_dependency(link_with: plan_lib, dependencies: [json_dep, model_dep, placement_dep])
