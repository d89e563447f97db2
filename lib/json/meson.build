json_lib = static_library('json', 'load.c', 'read.c', 'scan.c', 'span.c', 'write.c',
  dependencies: [base_dep, cjson])
json_dep = declare_dependency(link_with: json_lib, dependencies: [base_dep, cjson])
