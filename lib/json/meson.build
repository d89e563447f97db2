json_uses = [net_dep, cjson]
json_lib = static_library('json',
  'load.c',
  'merge.c',
  'read.c',
  'scan.c',
  'span.c',
  'write.c',
  dependencies: json_uses)
json_dep = declare_dependency(link_with: json_lib, dependencies: json_uses)
