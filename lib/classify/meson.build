classify_deps = [base_dep, dpdk]
classify_dep = declare_dependency(dependencies: classify_deps,
  link_with: static_library('classify', 'classifier.c', dependencies: classify_deps))
