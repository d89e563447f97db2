libdl = cc.find_library('dl', required: false)
# DPDK's pkg-config file leaves the drivers out.
vdev_bus = cc.find_library('rte_bus_vdev', dirs: dpdk.get_variable('libdir'))
port_lib = static_library('port',
  'af_packet.c', 'device.c', 'eal.c', 'ethdev.c', 'interface.c', 'link.c', 'memif.c', 'memif_server.c', 'pci.c',
  'pool.c', 'spec.c',
  dependencies: memif_dep)
port_dep = declare_dependency(link_with: port_lib, dependencies: [memif_dep, libdl, vdev_bus])
