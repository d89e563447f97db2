memif_lib = static_library('memif', 'protocol.c', 'rings.c', 'server.c', 'session.c',
  c_args: cc.get_supported_arguments('-mprfchw'), dependencies: [base_dep, dpdk, threads])
memif_dep = declare_dependency(link_with: memif_lib, dependencies: [base_dep, dpdk, threads])
