bfd_uses = [net_dep]
bfd_lib = static_library('bfd',
  'packet.c',
  'peers.c',
  'session.c',
  dependencies: bfd_uses)
bfd_dep = declare_dependency(link_with: bfd_lib, dependencies: bfd_uses)
