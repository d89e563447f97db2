classify_uses = [snapshot_dep]
classify_lib = static_library('classify',
  'classifier.c',
  dependencies: classify_uses)
classify_dep = declare_dependency(link_with: classify_lib, dependencies: classify_uses)
