marking_uses = [net_dep]
marking_lib = static_library('marking',
  'marker.c',
  'marking.c',
  'report.c',
  dependencies: marking_uses)
marking_dep = declare_dependency(link_with: marking_lib, dependencies: marking_uses)
