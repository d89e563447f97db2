mpls_dep = declare_dependency(include_directories: lib_include)
