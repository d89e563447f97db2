libdl = cc.find_library('dl', required: false)
# DPDK's pkg-config file leaves the drivers out.
vdev_bus = cc.find_library('rte_bus_vdev', dirs: dpdk.get_variable('libdir'))

device_uses = [net_dep, memif_dep, libdl, vdev_bus]
device_lib = static_library('device',
  'af_packet.c',
  'carrier.c',
  'device.c',
  'eal.c',
  'ethdev.c',
  'interface.c',
  'memif_driver.c',
  'memif_server.c',
  'pci.c',
  'pool.c',
  'spec.c',
  dependencies: device_uses)
device_dep = declare_dependency(link_with: device_lib, dependencies: device_uses)
