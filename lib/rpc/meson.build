rpc_uses = [json_dep]
rpc_lib = static_library('rpc',
  'client.c',
  'hex.c',
  'lines.c',
  'protocol.c',
  dependencies: rpc_uses)
rpc_dep = declare_dependency(link_with: rpc_lib, dependencies: rpc_uses)
