shaper_uses = [net_dep, dpdk]
shaper_lib = static_library('shaper',
  'slice_queue.c',
  'schedule.c',
  'shaper.c',
  dependencies: shaper_uses)
shaper_dep = declare_dependency(link_with: shaper_lib, dependencies: shaper_uses)
