compiler_lib = static_library('compiler',
  'assemble.c', 'cell.c', 'check.c', 'compiler.c', 'nexthops.c', 'path_counters.c',
  'routes.c', 'services.c', 'settings.c', 'targets.c', 'warnings.c',
  dependencies: [plan_dep, tables_dep])
compiler_dep = declare_dependency(link_with: compiler_lib, dependencies: [plan_dep, tables_dep])
