shaper_deps = [base_dep, dpdk]
shaper_dep = declare_dependency(dependencies: shaper_deps,
  link_with: static_library('shaper', 'lane.c', 'schedule.c', 'shaper.c',
    dependencies: shaper_deps))
