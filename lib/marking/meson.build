marking_dep = declare_dependency(dependencies: base_dep,
  link_with: static_library('marking', 'marker.c', 'marking.c', 'report.c',
    dependencies: base_dep))
