plan_uses = [model_dep, placement_dep]
plan_lib = static_library('plan',
  'connected.c',
  'endpoints.c',
  'landmarks.c',
  'layout.c',
  'link_graph.c',
  'list.c',
  'plan.c',
  'policy.c',
  'route_traits.c',
  'segment.c',
  'shortfall.c',
  'span.c',
  'standby.c',
  'topology.c',
  'view.c',
  dependencies: plan_uses)
plan_dep = declare_dependency(link_with: plan_lib, dependencies: plan_uses)
