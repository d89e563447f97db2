snapshot_uses = [net_dep, libm]
snapshot_lib = static_library('snapshot',
  'cow.c',
  'fib.c',
  'group.c',
  'pool.c',
  'ports.c',
  dependencies: snapshot_uses)
snapshot_dep = declare_dependency(link_with: snapshot_lib, dependencies: snapshot_uses)
