memif_uses = [base_dep, dpdk, threads]
memif_lib = static_library('memif',
  'protocol.c',
  'rings.c',
  'server.c',
  'session.c',
  c_args: cc.get_supported_arguments('-mprfchw'),
  dependencies: memif_uses)
memif_dep = declare_dependency(link_with: memif_lib, dependencies: memif_uses)
