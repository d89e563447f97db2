base_lib = static_library('base',
  'address.c', 'buffer.c', 'error.c', 'file.c', 'log.c', 'loop.c', 'map.c', 'text.c', 'txn.c',
  include_directories: lib_include, dependencies: libbsd)
base_dep = declare_dependency(link_with: base_lib, include_directories: lib_include,
  dependencies: libbsd)
