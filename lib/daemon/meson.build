daemon_uses = [api_dep, capfile_dep, slowpath_dep]
daemon_lib = static_library('daemon',
  'daemon.c',
  'links.c',
  'notify.c',
  'options.c',
  'replay.c',
  'replay_input.c',
  'replay_output.c',
  'supervisor.c',
  'wiring.c',
  dependencies: daemon_uses)
daemon_dep = declare_dependency(link_with: daemon_lib, dependencies: daemon_uses)
