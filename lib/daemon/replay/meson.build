replay_uses = [capfile_dep, methods_dep]
replay_lib = static_library('replay',
  'input.c',
  'output.c',
  'replay.c',
  dependencies: replay_uses)
replay_dep = declare_dependency(link_with: replay_lib, dependencies: replay_uses)
