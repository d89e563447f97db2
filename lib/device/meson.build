# elsrctl checks device strings, and does not link DPDK.
device_spec_lib = static_library('device_spec', 'spec.c', 'spec_check.c', dependencies: net_dep)
device_spec_dep = declare_dependency(link_with: device_spec_lib, dependencies: net_dep)

libdl = cc.find_library('dl', required: false)
# DPDK's pkg-config file leaves the drivers out.
vdev_bus = cc.find_library('rte_bus_vdev', dirs: dpdk.get_variable('libdir'))

bonding = cc.find_library('rte_net_bond', dirs: dpdk.get_variable('libdir'))

device_uses = [device_spec_dep, memif_dep, libdl, vdev_bus, bonding]
device_lib = static_library('device',
  'af_packet.c',
  'barrier.c',
  'bond.c',
  'carrier.c',
  'device.c',
  'eal.c',
  'ethdev.c',
  'filters.c',
  'interface.c',
  'memif_driver.c',
  'memif_server.c',
  'nic.c',
  'offloads.c',
  'pci.c',
  'pool.c',
  'probe.c',
  'quirks.c',
  'recovery.c',
  'socket_file.c',
  dependencies: device_uses)
device_dep = declare_dependency(link_with: device_lib, dependencies: device_uses)
