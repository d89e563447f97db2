daemon_uses = [api_dep, replay_dep, slowpath_dep]
daemon_lib = static_library('daemon',
  'daemon.c',
  'links.c',
  'notify.c',
  'options.c',
  'reload.c',
  'supervisor.c',
  dependencies: daemon_uses)
daemon_dep = declare_dependency(link_with: daemon_lib, dependencies: daemon_uses)
