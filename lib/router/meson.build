router_lib = static_library('router', 'change.c', 'grace.c', 'router.c',
  dependencies: [compiler_dep, worker_dep])
router_dep = declare_dependency(link_with: router_lib, dependencies: [compiler_dep, worker_dep])
