api_uses = [methods_dep, threads]
api_lib = static_library('api',
  'api.c',
  'connection.c',
  'events.c',
  'listener.c',
  'rpc.c',
  'telemetry.c',
  dependencies: api_uses)
api_dep = declare_dependency(link_with: api_lib, dependencies: api_uses)
