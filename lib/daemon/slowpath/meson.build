slowpath_uses = [commit_dep]
slowpath_lib = static_library('slowpath',
  'address.c',
  'discovery.c',
  'errors.c',
  'fragment.c',
  'frame.c',
  'handle.c',
  'host.c',
  'icmp.c',
  'live.c',
  'local.c',
  'neighbors.c',
  'packet.c',
  'punt.c',
  'slowpath.c',
  'tap_interface.c',
  dependencies: slowpath_uses)
slowpath_dep = declare_dependency(link_with: slowpath_lib, dependencies: slowpath_uses)
