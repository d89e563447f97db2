state_uses = [commit_dep, zlib]
state_lib = static_library('state',
  'diff.c',
  'history.c',
  'journal.c',
  'restore.c',
  'state.c',
  'undo.c',
  'upkeep.c',
  dependencies: state_uses)
state_dep = declare_dependency(link_with: state_lib, dependencies: state_uses)
