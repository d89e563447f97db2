base_uses = [lib_headers, libbsd, threads]
base_lib = static_library('base',
  'buffer.c',
  'error.c',
  'file.c',
  'log.c',
  'loop.c',
  'map.c',
  'option.c',
  'stream.c',
  'task.c',
  'text.c',
  'txn.c',
  'vector.c',
  dependencies: base_uses)
base_dep = declare_dependency(link_with: base_lib, dependencies: base_uses)
