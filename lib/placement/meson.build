placement_lib = static_library('placement', 'placement.c', 'search.c', dependencies: base_dep)
placement_dep = declare_dependency(link_with: placement_lib, dependencies: base_dep)
