json_lib = static_library('json', 'write.c', dependencies: [base_dep, cjson])
json_dep = declare_dependency(link_with: json_lib, dependencies: [base_dep, cjson])
