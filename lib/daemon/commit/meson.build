commit_uses = [compiler_dep, worker_dep]
commit_lib = static_library('commit',
  'change.c',
  'grace.c',
  'jobs.c',
  'ports.c',
  'publish.c',
  'router.c',
  'wiring.c',
  dependencies: commit_uses)
commit_dep = declare_dependency(link_with: commit_lib, dependencies: commit_uses)
