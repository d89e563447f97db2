net_uses = [base_dep]
net_lib = static_library('net',
  'address.c',
  'checksum.c',
  'cursor.c',
  'names.c',
  dependencies: net_uses)
net_dep = declare_dependency(link_with: net_lib, dependencies: net_uses)
