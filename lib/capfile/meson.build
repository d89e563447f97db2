capfile_uses = [net_dep, libpcap, zlib, dependency('libzstd', include_type: 'system')]
capfile_lib = static_library('capfile',
  'linktype.c',
  'pcapng_read.c',
  'pcapng_write.c',
  'reader.c',
  'source.c',
  dependencies: capfile_uses)
capfile_dep = declare_dependency(link_with: capfile_lib, dependencies: capfile_uses)
