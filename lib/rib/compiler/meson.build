compiler_uses = [plan_dep, snapshot_dep]
compiler_lib = static_library('compiler',
  'assemble.c',
  'carriage.c',
  'cell.c',
  'check.c',
  'compiler.c',
  'mistakes.c',
  'nexthops.c',
  'path_counters.c',
  'routes.c',
  'features.c',
  'settings.c',
  'targets.c',
  'vrfs.c',
  'warnings.c',
  dependencies: compiler_uses)
compiler_dep = declare_dependency(link_with: compiler_lib, dependencies: compiler_uses)
