exporter_uses = [rpc_dep, dependency('libmicrohttpd', include_type: 'system')]
exporter_lib = static_library('exporter',
  'exporter.c',
  'server.c',
  dependencies: exporter_uses)
exporter_dep = declare_dependency(link_with: exporter_lib, dependencies: exporter_uses)
