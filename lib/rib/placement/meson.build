placement_uses = [net_dep]
placement_lib = static_library('placement',
  'placement.c',
  'search.c',
  dependencies: placement_uses)
placement_dep = declare_dependency(link_with: placement_lib, dependencies: placement_uses)
